"""What is answered: schemes, bounds and proofs."""
