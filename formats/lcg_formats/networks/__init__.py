"""These modules know what pairs, matrices, measurements and positions mean, whichever format they came from."""
