"""A curve that is given by generators and relations of its ring, and by its points. Its base point is at infinity.

Curves subclass `agc.curves.base.Curve`, which adds what a code name needs. The note there goes through an example.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from agc.algebra.formulas import Monomial, Polynomial
from agc.geometry.based import INFINITE, BasedCurve
from agc.support.arrays import GaloisArray, GaloisField, Integers, Symbols

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from agc.geometry.places import PlaceTable


class Presentation(BasedCurve):
    """`field` as an attribute is a FieldSpec, which loads no numerics. `field` as the argument of a method is the
    galois class of the same field."""

    @abstractmethod
    def rules(self) -> dict[Monomial, Polynomial]:
        """The curve's equations, each as a monomial free of x and the polynomial that replaces it.

        The first rule that fits is used. Rewriting must come to an end, and must bring two polynomials that are the
        same function to the same form.
        """

    @abstractmethod
    def points(self, field: GaloisField) -> ArrayLike:
        """The affine rational points, as a row of `coordinates` each, in any order. A coordinate may be INFINITE."""

    def variable_values(self, field: GaloisField, points: Integers) -> GaloisArray:
        """[place, variable] = its value there. Override this unless the variables are the coordinates.

        `points` holds all the affine points, sorted. The result has a row for each, and then one for each point at
        infinity other than the base.
        """
        return field(points)

    def function_values(self, field: GaloisField, points: Integers, monomials: Sequence[Monomial]) -> list[GaloisArray]:
        """For each monomial of the ring, its values at the places of `variable_values`.

        Override this instead of that if a monomial has a value where one of its factors has a pole.
        """
        return monomial_values(self.variable_values(field, points), monomials)

    def coordinate_fractions(self) -> list[tuple[Monomial, Monomial]]:
        """Each coordinate as a quotient of two monomials of the ring. The lower one may vanish at rational places only.

        Override this unless the coordinates are variables that lie in the ring. If they are no variables at all,
        places of higher degree are listed by the values of the variables.
        """
        one = (0,) * len(self.variables)
        return [(tuple(int(variable == name) for variable in self.variables), one) for name in self.coordinate_names(2)]

    def coordinate_names(self, degree: int) -> Sequence[str]:
        has_own_fractions = type(self).coordinate_fractions is not Presentation.coordinate_fractions
        are_known = degree == 1 or has_own_fractions or set(self.coordinates) <= set(self.variables)
        return self.coordinates if are_known else self.variables

    @property
    def minus_one(self) -> int:
        """As a coefficient, for use in `rules`."""
        return self.field.characteristic - 1

    # The tables follow from the above.

    def point_table(self) -> Integers:
        """Sorted by their coordinates, with an infinite one last."""
        import numpy as np

        points = np.asarray(self.points(self.field.galois())).astype(np.int64).reshape(-1, len(self.coordinates))
        keys = np.where(points == INFINITE, self.field.order, points)
        return points[np.lexsort(keys.T[::-1])]  # lexsort takes its last key as the most significant

    def value_table(self, points: Integers) -> Symbols:
        import numpy as np

        from agc.algebra.field_arithmetic import field_of

        x = (1,) + (0,) * (len(self.variables) - 1)
        rows = self.function_values(self.field.galois(), points, [x, *self.basis_by_class])
        values = field_of(self.field).array([np.asarray(row) for row in rows])
        return np.insert(values, len(points) + self.at_infinity.index(self.base), 0, axis=1)

    def product_table(self) -> Symbols:
        from agc.geometry.ring import as_functions, monomial_product
        from agc.kernels.buffers import padded

        basis = self.basis_by_class
        polynomials = [{monomial_product(left, right): 1} for left in basis for right in basis]
        length = padded(2 * self.semigroup.greatest + 1)
        return as_functions(self, polynomials, length).reshape(len(basis), len(basis), length)

    def higher_places(self, degree: int) -> PlaceTable:
        from agc.geometry.ring import places_of_ring

        return places_of_ring(self, degree)


def monomial_values(variables: GaloisArray, monomials: Sequence[Monomial]) -> list[GaloisArray]:
    """For each monomial its values, from an array with a row for each point and a column for each variable."""
    galois_field = type(variables)
    rows = []
    for monomial in monomials:
        row = galois_field.Ones(len(variables))
        for column, exponent in zip(variables.T, monomial):
            if exponent:
                row = row * column**exponent
        rows.append(row)
    return rows
