"""Arrays as kernels want them: contiguous, aligned, and padded to whole vectors."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item", bound=np.generic)

LANES = 32  # symbols in a vector


def padded(count: int) -> int:
    """Rounded up to whole vectors."""
    return -(-count // LANES) * LANES


def aligned(
    shape: tuple[int, ...], dtype: np.dtype[Item], allocate: Callable[..., np.ndarray] = np.zeros
) -> NDArray[Item]:
    """An array that starts on a cache line. A vector that straddles two takes twice as long."""
    size = math.prod(shape) * dtype.itemsize
    if size < 2048:
        return allocate(shape, dtype)
    block = allocate(size + 64, np.uint8)
    start = -block.__array_interface__["data"][0] % 64
    return block[start : start + size].view(dtype).reshape(shape)


def writable(array: NDArray[Item]) -> NDArray[Item]:
    """As kernels take it. A read-only or strided array would be compiled for a second time."""
    return array if array.flags.c_contiguous and array.flags.writeable else array.copy()
