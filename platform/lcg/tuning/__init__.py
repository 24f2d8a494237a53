"""Sweeps with Ray Tune, Optuna and ASHA."""
