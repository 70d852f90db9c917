"""The code that suits a wish for a container's size."""

from __future__ import annotations

import math

from agc.support.errors import AgcError

_LENGTH = 4096  # of the codes that --overhead picks: the affine points of the Hermitian curve over GF(256)
_FRAMING = 1.011  # the factor that tags and headers add, at most, to a container of some size
_LEAST_OVERHEAD = 0.02  # the framing takes half of this already
_MOST_OVERHEAD = 3
# The curve's genus costs 120 checks. With fewer checks than this, two-byte Reed-Solomon symbols lose less.
_FEWEST_HERMITIAN_CHECKS = 256


def code_for_overhead(overhead: float) -> str:
    """The name of a code that makes a container at most this much larger than its input."""
    if not _LEAST_OVERHEAD <= overhead <= _MOST_OVERHEAD:
        raise AgcError(
            f"an overhead of {overhead:.1%} is out of range; "
            f"ask for {_LEAST_OVERHEAD:.0%} to {_MOST_OVERHEAD:.0%}, or name a code"
        )
    k = math.ceil(_LENGTH * _FRAMING / (1 + overhead))
    if _LENGTH - k >= _FEWEST_HERMITIAN_CHECKS:
        return f"hermitian:q=16,k={k}"
    return f"rs:n={_LENGTH},k={k},field=65536"
