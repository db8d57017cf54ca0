"""Five published studies, repeated by their equations, from their data and with agents."""

# Each has a module of the same name, with a `CITATION` and a `study(bench)`.
PAPERS = ("rudolf-2008", "rudolf-2007", "cuthbert-2020", "aljetlawi-2004", "delong-2014")
