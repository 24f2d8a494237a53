"""These modules read tables: `cells` and `sheet` give rows, and `layout` chooses the reader for their shape."""
