"""The norm-trace curve: Trace(y) = Norm(x), from GF(q^r) down to GF(q)."""

from collections.abc import Sequence
from typing import Any, ClassVar

from agc.algebra.fields import LARGEST_FIELD, field_spec, require_prime_power
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.notation import power
from agc.curves.base import Curve, solutions
from agc.support.errors import AgcError

_LARGEST_GAMMA = 1024  # the order bound takes gamma^2 steps


class NormTrace(Curve):
    family = "normtrace"
    summary = "Trace(y) = Norm(x) over GF(q^r)"
    parameters: ClassVar = {"q": int, "r": int}
    examples: ClassVar[Sequence[str]] = ("normtrace:q=2,r=3,m=20", "normtrace:q=2,r=4,m=90", "normtrace:q=3,r=3,m=160")

    def __init__(self, q: int, r: int) -> None:
        require_prime_power("q", q, 256)
        if not 2 <= r <= 16 or q**r > LARGEST_FIELD or q ** (r - 1) > _LARGEST_GAMMA:
            raise AgcError(
                f"r={r} is out of range; use r >= 2 with q^r <= {LARGEST_FIELD} and q^(r-1) <= {_LARGEST_GAMMA}"
            )
        self.field = field_spec(q**r)
        self.settings = {"q": q, "r": r}
        self._trace = [q**i for i in range(r)]
        gamma, self._norm = self._trace[-1], sum(self._trace)
        self.equation = f"{' + '.join(power('y', e) for e in reversed(self._trace))} = x^{self._norm}"
        self.pole_orders = (gamma, self._norm)
        self.basis = [(0, j) for j in range(gamma)]
        self.fibre_count = q**r

    def rules(self) -> dict[Monomial, Polynomial]:
        *lower, highest = self._trace
        return {(0, highest): {(self._norm, 0): 1} | {(0, e): self.minus_one for e in lower}}

    def points(self, field: Any) -> Any:
        elements = field.elements
        return solutions(elements**self._norm, sum((elements**e for e in self._trace[1:]), elements))
