"""The code that suits a wish for a container's size."""

from __future__ import annotations

from agc.formats.overhead import LENGTH, dimension_for

_FRAMING = 1.011  # the factor that tags and headers add, at most, to a container of some size
_LEAST_OVERHEAD = 0.02  # the framing takes half of this already
# The curve's genus costs 120 checks. With fewer checks than this, two-byte Reed-Solomon symbols lose less.
_FEWEST_HERMITIAN_CHECKS = 256


def code_for_overhead(overhead: float) -> str:
    """The name of a code that makes a container at most this much larger than its input."""
    k = dimension_for(overhead, _LEAST_OVERHEAD, _FRAMING)
    if LENGTH - k >= _FEWEST_HERMITIAN_CHECKS:
        return f"hermitian:q=16,k={k}"
    return f"rs:n={LENGTH},k={k},field=65536"
