"""What kinetic theory expects of a cage, as plain data.

Read it in order: `scope` (where it holds), `encounters`, `mixing` (how far a cage is from well
mixed), `response` (a, h, the kills, and where they are in doubt) and `cost` (a trial's run time).
"""
