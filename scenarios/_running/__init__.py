"""Running a scenario: batches of trials, their tables, the fits, and the result folder."""
