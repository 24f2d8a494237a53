"""What comes in: a network, however it is given, with its options."""
