"""The Ray Serve application."""

import lcg_core.deprecated  # noqa: F401
