"""Problems, their answers and their verifiers, with file formats and random families."""
