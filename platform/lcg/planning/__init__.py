"""Plans as a user meets them: the options, the result and its words. `lcg_planning` does the search."""
