"""These modules read files of named arrays, and `variables` chooses the networks among the arrays."""
