"""What goes out: a result, in words and with its proof, and the check of one from anywhere."""
