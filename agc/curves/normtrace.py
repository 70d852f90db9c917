"""The norm-trace curve: Trace(y) = Norm(x), from GF(q^r) down to GF(q).

    y^(q^(r-1)) + ... + y^q + y = x^(q^(r-1) + ... + q + 1)

The trace takes each value in GF(q) equally often, so every x has q^(r-1) points, and that is gamma.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from agc.algebra.fields import LARGEST_FIELD, field_spec, require_prime_power
from agc.algebra.formulas import Monomial, Polynomial, power
from agc.curves.base import Curve, solutions
from agc.support.arrays import GaloisField, Integers
from agc.support.errors import AgcError

_LARGEST_Q = 256  # q^2 must be within LARGEST_FIELD
_LARGEST_R = 16  # and so must 2^r. This is tested first, so that q^r is never worked out for a huge r
_LARGEST_GAMMA = 1024  # the order bound takes gamma^2 steps


class NormTrace(Curve):
    family = "normtrace"
    summary = "Trace(y) = Norm(x) over GF(q^r)"
    parameters: ClassVar = {"q": int, "r": int}
    examples: ClassVar[Sequence[str]] = ("normtrace:q=2,r=3,m=20", "normtrace:q=2,r=4,m=90", "normtrace:q=3,r=3,m=160")

    def __init__(self, q: int, r: int) -> None:
        require_prime_power("q", q, _LARGEST_Q)
        if not 2 <= r <= _LARGEST_R or q**r > LARGEST_FIELD or q ** (r - 1) > _LARGEST_GAMMA:
            raise AgcError(
                f"r={r} is out of range; use r >= 2 with q^r <= {LARGEST_FIELD} and q^(r-1) <= {_LARGEST_GAMMA}"
            )
        self._trace_exponents = [q**i for i in range(r)]
        self._norm_exponent = sum(self._trace_exponents)
        gamma = q ** (r - 1)
        trace = " + ".join(power("y", exponent) for exponent in reversed(self._trace_exponents))

        self.field = field_spec(q**r)
        self.settings = {"q": q, "r": r}
        self.equation = f"{trace} = x^{self._norm_exponent}"
        self.pole_orders = (gamma, self._norm_exponent)
        self.basis = [(0, j) for j in range(gamma)]
        self.fibre_count = q**r

    def rules(self) -> dict[Monomial, Polynomial]:
        # The highest term of the trace is the norm less the other terms.
        *lower, highest = self._trace_exponents
        replacement: Polynomial = {(self._norm_exponent, 0): 1}
        for exponent in lower:
            replacement[0, exponent] = self.minus_one
        return {(0, highest): replacement}

    def points(self, field: GaloisField) -> Integers:
        elements = field.elements
        traces = elements
        for exponent in self._trace_exponents[1:]:
            traces = traces + elements**exponent
        return solutions(elements**self._norm_exponent, traces)
