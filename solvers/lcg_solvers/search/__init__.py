"""These local searches are compiled. Each goes on where it stopped each time that it is `run`.

Effort is counted in work, not in time, so that a seed always gives the same answer. A unit of work
takes about a nanosecond.
"""

SLICE_WORK = 2_000_000  # The clock is read after this much, so a search overruns a limit by about 2 ms.
