"""Upper bounds on the symmetric DoF."""
