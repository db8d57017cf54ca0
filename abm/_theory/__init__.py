"""What kinetic theory expects of a cage, as plain data.

Read it in order: `scope` (where it holds), `encounters`, `response` (a, h, the kills, and
where they are only near) and `cost` (how long a trial will take).
"""
