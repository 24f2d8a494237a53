"""Networks, file formats, generators, schemes and the exact verifier."""

from lcg_core.kernel_cache import ensure_kernel_cache

ensure_kernel_cache()  # Every module with a kernel imports this package before it defines one.
