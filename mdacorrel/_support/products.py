"""Matrix products for code that runs on threads of its own."""

import numpy as np

from .types import Array

_UNTHREADED = 1 << 18  # multiplications up to which OpenBLAS keeps to one thread


def unthreaded_product(left: Array, right: Array) -> Array:
    """``left @ right`` in pieces too small for BLAS to start threads, which would fight with ours."""
    width = _UNTHREADED // left.size // 16 * 16
    if width == 0 or right.shape[1] <= width:
        return left @ right
    product, whole = np.empty((len(left), right.shape[1]), right.dtype), right.shape[1] // width * width
    pieces, out = (
        array[:, :whole].reshape(len(array), -1, width).swapaxes(0, 1) for array in (right, product)
    )
    np.matmul(left, pieces, out=out)
    product[:, whole:] = left @ right[:, whole:]
    return product
