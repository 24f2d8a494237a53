"""Problems, their answers and their verifiers, with file formats and random families."""

import lcg_core.deprecated  # noqa: F401
