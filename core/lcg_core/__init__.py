"""Networks, file formats, generators, schemes and the exact verifier."""
