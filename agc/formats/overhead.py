"""This module turns --overhead into the dimension of a code, for containers and side files alike."""

from __future__ import annotations

import math

from agc.support.errors import AgcError

LENGTH = 4096  # of the codes that it picks: the affine points of the Hermitian curve over GF(256)
_MOST_OVERHEAD = 3


def dimension_for(overhead: float, least_overhead: float, framing: float) -> int:
    """Return the least k that fits, where a format makes what it stores `framing` times as large."""
    if not least_overhead <= overhead <= _MOST_OVERHEAD:
        raise AgcError(
            f"an overhead of {overhead:.1%} is out of range; "
            f"ask for {least_overhead:.0%} to {_MOST_OVERHEAD:.0%}, or name a code"
        )
    return math.ceil(LENGTH * framing / (1 + overhead))
