"""This turns the arrays of other libraries into NumPy's or SciPy's, without importing those libraries."""

import sys
from typing import Any

import numpy as np

from lcg_core.errors import InputError


def is_a(thing: object, module: str, kind: str) -> bool:
    """A library that was never imported made no object."""
    return isinstance(thing, getattr(sys.modules.get(module), kind, ()))


def as_array(thing: Any) -> Any:
    """Return a NumPy array or a SciPy sparse matrix. None, and what a masked array hides, become NaN."""
    if is_a(thing, "torch", "Tensor"):
        return _from_tensor(thing.detach().cpu())
    if hasattr(thing, "tocsr"):
        return thing
    if is_a(thing, "numpy.ma", "MaskedArray"):
        return np.where(np.ma.getmaskarray(thing), np.nan, thing.data)
    try:
        values = np.asarray(thing)
        return values.astype(np.float64) if values.dtype == object else values
    except (TypeError, ValueError, OverflowError, RuntimeError):
        raise InputError("a matrix has rows of numbers, which must not differ in length", "topology") from None


def _from_tensor(tensor: Any) -> Any:
    from scipy import sparse

    tensor = tensor.double() if tensor.is_floating_point() and tensor.element_size() < 4 else tensor
    if str(tensor.layout) == "torch.strided" or tensor.ndim != 2 or tensor.dense_dim():
        return tensor.to_dense().resolve_conj().resolve_neg().numpy()
    stored = tensor.to_sparse_coo().coalesce()
    return sparse.coo_array((stored.values().numpy(), tuple(stored.indices().numpy())), tuple(tensor.shape))
