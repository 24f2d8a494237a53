"""The checks that every answer passes. They share no code with what they check."""
