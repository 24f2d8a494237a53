"""These modules read the formats that were made for graphs."""
