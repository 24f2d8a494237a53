"""These local searches are compiled. Each goes on where it stopped each time that it is `run` for some work."""
