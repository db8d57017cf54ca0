"""The only place that chooses and fits the curves of simulated trials.

`series` chooses the cages of a curve, its controls and its form. `fits` turns trials into a table,
and the table into fits. `joint` does both for several prey in one cage, and `community` asks
of preference, and of several predators together. `theory` gives each parameter's value in theory.
`findings` says what the fits show, with `rivalry` for the meaning of m and `causes` for gaps from
theory. A `Series` pickles, so all of this can be done inside a job.

    for series in find_curves(scenario):
        # The table, with controls, and without trials that failed or were stopped. One of:
        table = tables.rows(series.labels)  # from trials.csv
        table = Summary(scenario, tables.stream("trials")).table(series)  # as a tally
        table = table_of(series, [play(job, cancel) for job in jobs])  # one of each series.labels
        table = table_of(series, [rows_of(job, job.simulate(cancel)) for job in jobs])

        fit = fit_form(series, table)                # series.form, or name another
        fit, problem = try_fit(series, table)        # None and the reason, in place of an error
        response = fit_response(series, table)       # the type test, all fits, and the one to read
        found = assess(response)                     # agreement with theory, and the warnings

`_reports.responses.response_blocks(found)` words those findings.
"""
