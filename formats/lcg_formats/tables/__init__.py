"""A table is read in four steps: spelling (`cells`, `header`), roles (`table`), `layout`, and its reader's checks."""
