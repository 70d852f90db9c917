"""Arrays as kernels want them: contiguous, aligned, and padded to whole vectors."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item", bound=np.generic)

# The symbols in a vector. An AVX2 register holds 32 of one byte; other processors and symbols use several registers.
LANES = 32

_CACHE_LINE = 64  # bytes
_PAGE = 4096
# In bytes. A smaller array holds too few vectors to repay the extra numpy calls that aligning takes.
_SMALLEST_ALIGNED = 2048


def padded(count: int) -> int:
    """Return `count`, rounded up to whole vectors."""
    return (count + LANES - 1) // LANES * LANES


def aligned(
    shape: tuple[int, ...], dtype: np.dtype[Item], allocate: Callable[..., NDArray[np.generic]] = np.zeros
) -> NDArray[Item]:
    """Return a new array that starts on a cache line, since a vector that straddles two takes twice as long.

    `allocate` is np.zeros or np.empty.
    """
    size = math.prod(shape) * dtype.itemsize
    if size < _SMALLEST_ALIGNED:
        return allocate(shape, dtype)  # type: ignore[return-value]  # it has the dtype that was asked for
    block = allocate(size + _CACHE_LINE, np.uint8)
    address = block.__array_interface__["data"][0]
    start = -address % _CACHE_LINE
    return block[start : start + size].view(dtype).reshape(shape)


def written_zeros(shape: tuple[int, ...], dtype: np.dtype[Item]) -> NDArray[Item]:
    """Return a large aligned array to add to. A new page that is read before it is written costs two page faults."""
    zeros = aligned(shape, dtype)
    zeros.reshape(-1).view(np.uint8)[::_PAGE] = 0
    return zeros


def writable(array: NDArray[Item]) -> NDArray[Item]:
    """Return the array itself if it is contiguous and writable, or else a copy that is.

    To numba a read-only or strided array is of another type, for which it would compile the kernel again.
    """
    if array.flags.c_contiguous and array.flags.writeable:
        return array
    return array.copy()
