"""Compiled local search. A search goes on where it stopped each time that it is `run`.

Effort is counted in work, not in time, so that a seed always gives the same answer. A unit of work
takes about a nanosecond.
"""

SLICE = 2_000_000  # Work between looks at the clock
