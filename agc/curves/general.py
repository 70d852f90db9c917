"""Any absolutely irreducible plane curve, by its equation. geometry/plane/ does the mathematics.

Its genus, places and Riemann-Roch spaces need no base point. The ring is built only when a code asks for it. Its
variables are named after their pole orders, as in u3, unless they are x or y themselves.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from agc.algebra.field_arithmetic import Field, field_of
from agc.algebra.fields import field_spec, require_prime_power
from agc.algebra.formulas import Monomial, parse_polynomial
from agc.geometry.algebras import RingPlace
from agc.geometry.based import INFINITE, BasedCurve
from agc.geometry.divisors import Divisor, Numbered
from agc.geometry.functions import Member, RationalFunction
from agc.geometry.limits import LARGEST_GAMMA, LARGEST_GENERAL_GENUS, LARGEST_PLANE_FIELD, require_small_space
from agc.geometry.places import PlaceTable, extension_of, place_names
from agc.geometry.plane import base_ring
from agc.geometry.plane.closure import Reducible
from agc.geometry.plane.function_field import FunctionField, values_at
from agc.geometry.plane.model import Functions
from agc.geometry.plane.spaces import DivisorTerm, members
from agc.geometry.valuations import CurveModel
from agc.support.arrays import Integers, Symbols
from agc.support.cache import tables
from agc.support.errors import AgcError
from agc.support.lazy import lazy

_TOO_HIGH = LARGEST_GAMMA + 1  # stands for any gamma above the limit, which is not searched for
_QUICK_GAMMA = 16  # a second base point may have this gamma, or that of the first
_BARE_EXPONENT = re.compile(r"([xy])([0-9]+)")  # as in x3y, which is how Singular writes x^3 y


class GeneralCurve(BasedCurve):
    def __init__(self, family: str, settings: dict[str, int | str], f: str, base: str = "") -> None:
        """Make the curve over the `field` of the settings. Without a base point, each code chooses its own."""
        field_size = int(settings["field"])
        require_prime_power("field", field_size, LARGEST_PLANE_FIELD)
        if bare := _BARE_EXPONENT.search(f):
            variable, number = bare.groups()
            raise AgcError(
                f"f={f}: {bare[0]} is ambiguous; write {variable}^{number} for a power, or {number}*{variable} "
                "for a multiple"
            )
        self.family = family
        self.field = field_spec(field_size)
        self.settings = settings
        self.equation = f if "=" in f else f"{f} = 0"
        field = field_of(self.field)
        try:
            self._function_field = FunctionField(field, parse_polynomial("f", f, "xy", field), self.name)
        except Reducible as reason:
            raise AgcError(f"f={f} is reducible: {reason}; give an absolutely irreducible equation") from None

        self._rational = self._function_field.places(1)
        self._affine_count = int((self._rational.coordinates != INFINITE).all(axis=1).sum())
        self.at_infinity = [f"Q{number + 1}" for number in range(len(self._rational.xs) - self._affine_count)]
        self._names = place_names(self)
        self.base = next(iter([*self.at_infinity, *self._names]), "")
        if base:
            self.base = self._rational_place(base.upper())
            self.settings = settings | {"base": self.base}

    def _rational_place(self, text: str) -> str:
        terms = Divisor.parse(self, text).terms if text[:1] in "OPQ(" else {}
        if list(terms.values()) != [1]:
            raise AgcError(f"base={text} is not a rational place; use O, P<index> or Q<number> from agc points")
        return next(iter(terms))

    @lazy
    def genus(self) -> int:
        return self._function_field.model.genus

    def point_table(self) -> Integers:
        return self._rational.coordinates[: self._affine_count]

    def higher_places(self, degree: int) -> PlaceTable:
        return self._function_field.places(degree)

    def points_at_infinity(self) -> list[list[int]]:
        return list(self._rational.coordinates[self._affine_count :].tolist())

    def space_members(self, divisor: Divisor) -> list[Member]:
        require_small_space(self, sum(abs(count) * Numbered.of(name).degree for name, count in divisor.terms.items()))
        terms = [self._term(coefficient, name) for name, coefficient in divisor.terms.items()]
        return members(self._function_field, terms)

    def curve_model(self) -> CurveModel:
        return CurveModel(self._function_field.model, self._function_field.places, self._function_field.fraction)

    def _term(self, coefficient: int, name: str) -> DivisorTerm:
        degree, index = Numbered.of(name)
        table = self._function_field.places(degree)
        place = table.at(self._names.index(name) if degree == 1 else index)
        return DivisorTerm(coefficient, extension_of(self.field, degree), place)

    # The ring at the base point.

    def choices_for(self, divisor: Mapping[str, int]) -> Sequence[BasedCurve]:
        """Return the divisor's heaviest rational place, unless the first one at infinity has a lower gamma.

        Decoding costs about gamma^2 times as much as on the line. Stored evaluation words depend on this choice.
        """
        if "base" in self.settings:
            return [self]
        in_divisor = [name for name in self._names if divisor.get(name)]
        heaviest = sorted(in_divisor, key=lambda name: -divisor[name])[:1]
        choices = [self._based_at(name) for name in dict.fromkeys([*heaviest, *self.at_infinity[:1]])] or [self]
        return [min(choices, key=lambda curve: curve._gamma)]

    def based_at(self, place: str) -> BasedCurve | None:
        other = self._based_at(place)
        return other if other._gamma <= max(self._gamma, _QUICK_GAMMA) else None

    def _based_at(self, base: str) -> GeneralCurve:
        """Return a copy that shares the function field, but no lazy attribute, since those belong to the base point."""
        if base == self.base:
            return self
        other = copy(self)
        for name in [name for name in vars(other) if isinstance(getattr(type(self), name, None), lazy)]:
            delattr(other, name)
        other.base = base
        return other

    @property
    def _base_place(self) -> RingPlace:
        if not self.base:
            raise AgcError(f"{self.name} has no rational point to evaluate at; choose another curve or a larger field")
        return self._rational.at(self._names.index(self.base))

    @lazy
    def _gamma(self) -> int:
        if self.genus > LARGEST_GENERAL_GENUS:
            raise AgcError(
                f"{self.name} is too large to build codes on: it has genus {self.genus}; "
                f"choose one of at most {LARGEST_GENERAL_GENUS}"
            )
        place = self._base_place

        def search() -> list[Integers]:
            return [np.array([base_ring.least_order(self._function_field, place, LARGEST_GAMMA) or _TOO_HIGH])]

        return int(tables(f"gamma of {self.cache_key}", search)[0][0])

    @lazy
    def _generators(self) -> base_ring.RingGenerators:
        if self._gamma == _TOO_HIGH:
            raise AgcError(
                f"{self.name} is too large to build codes on: its least pole order at {self.base} is above "
                f"{LARGEST_GAMMA}; choose a lower genus, or with base= a point that has a lower order"
            )

        def arrays() -> list[Integers | Symbols]:
            orders, functions = base_ring.generators(self._function_field, self._base_place, self._gamma)
            return [orders, *functions]

        orders, numerators, denominator = tables(f"generators of {self.cache_key}", arrays)
        return base_ring.RingGenerators(orders, Functions(numerators, denominator))

    @lazy
    def pole_orders(self) -> Sequence[int]:  # type: ignore[override]
        return [int(order) for order in self._generators.orders]

    @lazy
    def basis(self) -> Sequence[Monomial]:  # type: ignore[override]
        return base_ring.least_monomials(self.pole_orders)

    @lazy
    def variables(self) -> Sequence[str]:  # type: ignore[override]
        texts = map(str, self._written_generators)
        return [text if text in self.coordinates else f"u{order}" for text, order in zip(texts, self.pole_orders)]

    @lazy
    def _written_generators(self) -> list[RationalFunction]:
        return self._function_field.written(self._function_field.in_powers_of_y(self._generators.functions))

    def definitions(self) -> dict[str, RationalFunction]:
        pairs = zip(self.variables, self._written_generators)
        return {variable: function for variable, function in pairs if variable not in self.coordinates}

    def product_table(self) -> Symbols:
        return base_ring.products(self._function_field, self._base_place, self._generators, self.basis_by_class)

    def value_table(self, points: Integers) -> Symbols:
        places = self._rational
        generators = values_at(self._function_field.model, self._generators.functions, places.xs, places.values)
        # They are INFINITE only at the base point, whose column means nothing.
        return self._ring_values(field_of(self.field), np.maximum(generators, 0))

    def ring_at(self, degree: int, index: int) -> RingPlace:
        generators = self._function_field.values(self._generators.functions, degree, index)
        values = self._ring_values(extension_of(self.field, degree).large, generators)[:, 0]
        return RingPlace(int(values[0]), values[1:])

    def _ring_values(self, field: Field, generators: Integers) -> Symbols:
        """Return the rows x, y_0, y_1, ..., from a row of values for each generator."""
        values = field.array(np.ones((len(self.basis), generators.shape[1])))
        for row, exponents in zip(generators, np.array(self.basis_by_class).T):
            values = field.mul(values, field.power(row, exponents[:, None]))
        return np.vstack([field.array(generators[:1]), values])
