"""Searches for codes of many dimensions. They work on what the receivers hold, and not on the conflict graph."""
