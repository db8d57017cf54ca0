"""`cagesim app`: a page of plain JavaScript in `static`, and the server that it calls.

The page asks for a task. `tasks` turns that into public calls, `calls` words those as commands,
and `jobs` has a `worker` process make them, so that cancelling one is to end that process.
"""
