"""Problems, their answers and their verifiers, with random families and what every package shares."""
