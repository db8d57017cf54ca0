"""Five published studies, repeated by their equations, from their data and with agents."""

# Each has a subpackage of the same name, with a `CITATION` and a `study(bench)`.
PAPERS = ("delong-2014", "rudolf-2008", "cuthbert-2020", "aljetlawi-2004")
