"""Find a block with a high weighted sum of rates: a slot, or an aligned block."""
