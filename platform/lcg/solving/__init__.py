"""Solving: a `request` becomes a `job`, goes to one of the `engines`, and comes back among the verified `results`."""
