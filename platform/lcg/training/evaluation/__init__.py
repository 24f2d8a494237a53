"""Seeded networks on which policies and engines are scored."""
