"""These modules find upper bounds on the symmetric DoF."""
