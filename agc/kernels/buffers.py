"""Arrays as kernels want them: contiguous, aligned, and padded to whole vectors."""

import math
from typing import Any

import numpy as np

from agc.support.lazy import Array

LANES = 32  # symbols in a vector


def padded(count: int) -> int:
    """Rounded up to whole vectors."""
    return -(-count // LANES) * LANES


def aligned(shape: tuple[int, ...], dtype: Any, allocate: Any = np.zeros) -> Array:
    """An array that starts on a cache line. A vector that straddles two takes twice as long."""
    size = math.prod(shape) * dtype.itemsize
    if size < 2048:
        return allocate(shape, dtype)
    block = allocate(size + 64, np.uint8)
    start = -block.__array_interface__["data"][0] % 64
    return block[start : start + size].view(dtype).reshape(shape)


def writable(array: Array) -> Array:
    """As kernels take it. A read-only or strided array would be compiled for a second time."""
    return array if array.flags.c_contiguous and array.flags.writeable else array.copy()
