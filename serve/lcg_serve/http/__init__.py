"""The HTTP side of the server: routes, their description, access and errors. It does no solving."""
