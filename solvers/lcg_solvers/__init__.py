"""Bounds, baselines, local search and exact models."""
