"""The work behind the routes. It imports neither a web framework nor Ray."""
