"""The HTTP side of the server: routes, their description, and access. It does no solving."""
