"""The contract of a curve: what its file supplies. geometry/ derives everything else from that.

A curve is given by the ring of its functions that have no pole but at one rational point, the base point. The ring is
written in a few variables, of which the first has the least positive pole order, gamma. A monomial is a tuple of
exponents, one for each variable. A polynomial is a dict from monomials to field elements as integers.

Here is a whole curve. On y^2 + y = x^3 over GF(4), x and y have poles of order 2 and 3 at infinity, so gamma is 2:

    class Small(Curve):
        family = "small"
        summary = "y^2 + y = x^3 over GF(4)"
        parameters = {}
        examples = ("small:m=4",)

        def __init__(self):
            self.field = field_spec(4)
            self.settings = {}
            self.equation = "y^2 + y = x^3"
            self.pole_orders = (2, 3)
            self.basis = [(0, 0), (0, 1)]  # 1 and y have the least even and the least odd pole order

        def rules(self):
            return {(0, 2): {(3, 0): 1, (0, 1): self.minus_one}}  # y^2 becomes x^3 - y

        def points(self, field):
            elements = field.elements
            return solutions(elements**3, elements**2 + elements)

Registered under the entry-point group `agc.codes`, as in examples/plugin, such a class has every divisor, `dual=1`,
every encoder, the decoders of all curves, and the container. A container stores only the name of its code, so the
field, the points and the basis that a name stands for must never change.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

from agc.geometry.based import INFINITE, BasedCurve, Presentation, monomial_values
from agc.support.arrays import GaloisArray, Integers

__all__ = ["INFINITE", "Curve", "monomial_values", "solutions"]


class Curve(Presentation):
    """A family of curves that code names can refer to. Its mathematical half is declared in `Presentation`.

    The class sets:
        family: the part of a code name before the colon.
        summary: one line, for the list of families.
        parameters: the keys of a code name that choose the curve, each with its type, int or str.
        examples: code names, for the family's table. The middle one stands for the family.

    The constructor takes the `parameters` as keyword arguments; one with a default may be left out of a name. It
    raises AgcError for values that give no curve. It should import nothing heavy, so that `params` answers at once.
    It sets these, unless the class does:
        field: a FieldSpec, from `agc.algebra.fields.field_spec`.
        settings: the parameters, as the canonical name shows them.
        equation: the curve, for people to read.
        pole_orders: of the variables, at the base point.
        basis: for each class of pole orders mod gamma, the least monomial that lies in the ring.

    Every curve defines:
        rules(): its equations, each as a monomial free of the first variable and the polynomial that replaces it.
        points(field): its affine rational points, a row each. Here, and below, `field` is the galois class.

    A curve may also change:
        coordinates, variables: the names of the columns of `points`, and of the variables. Both are x, y by default.
        variable_values(field, points): if the variables are not the coordinates (suzuki.py).
        function_values(field, points, monomials): if a variable has a pole at an affine point (gs.py).
        coordinate_fractions(): in either of those cases, to list places of higher degree (klein.py, gs.py).
        definitions(): the variables in terms of the coordinates, to write functions in those (suzuki.py).
        at_infinity, base, alternatives(): if there are several points at infinity (klein.py).
        automorphism(index): so that two-point codes can be decoded at their other point (hermitian.py).
        points_at_infinity(): if a coordinate has no pole at one of them (klein.py).
        fibre_count or closed_form(): so that `params` needs no tables for a one-point code (normtrace.py, gs.py).
    """

    summary: ClassVar[str]
    parameters: ClassVar[dict[str, type]]
    examples: ClassVar[Sequence[str]]

    def alternatives(self) -> list[Curve]:
        """Return the curve with each base point that a code may choose. It takes the first with the best bound."""
        return [self]

    def choices_for(self, divisor: Mapping[str, int]) -> Sequence[BasedCurve]:
        return self.alternatives()

    @classmethod
    def named(cls, arguments: Mapping[str, int | str]) -> BasedCurve:
        """Return the curve of these `parameters`. Override this if some of them need another class."""
        return cls(**arguments)


def solutions(left: GaloisArray, right: GaloisArray) -> Integers:
    """Return the index pairs (i, j) with left[i] = right[j], a row each, sorted.

    For the values of f and g on `field.elements`, these are the points of the curve f(x) = g(y).
    """
    import numpy as np

    return np.argwhere(np.asarray(left)[:, None] == np.asarray(right))
