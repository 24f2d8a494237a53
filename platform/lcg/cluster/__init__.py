"""How LCG starts or joins a Ray cluster."""
