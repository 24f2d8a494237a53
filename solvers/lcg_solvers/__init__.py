"""This package searches for schemes and bounds without learning: by local search, exact models and baselines."""
