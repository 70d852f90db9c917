"""The Hermitian curve y^q + y = x^(q+1) over GF(q^2): the norm-trace curve of r = 2."""

from __future__ import annotations

from typing import ClassVar

from agc.curves.normtrace import NormTrace


class Hermitian(NormTrace):
    family = "hermitian"
    summary = "y^q + y = x^(q+1) over GF(q^2)"
    parameters: ClassVar = {"q": int}
    examples = (
        "hermitian:q=2,m=4",
        "hermitian:q=3,m=17",
        "hermitian:q=4,m=37",
        "hermitian:q=8,k=448",
        "hermitian:q=16,k=3584",
    )

    def __init__(self, q: int) -> None:
        super().__init__(q, r=2)
        self.q = q
        self.settings = {"q": q}
