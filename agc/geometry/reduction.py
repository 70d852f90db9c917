"""From a curve and a divisor to the module of functions that encoders and decoders use.

The module starts as the ring. Each unit of each coefficient away from the base point Q then takes one step of
steps.py: it allows a pole if the coefficient is positive, and demands a zero if it is negative.

A large coefficient at P has a short cut if some function u has the divisor j (P - Q). Then multiplying by 1 / u does
the work of j steps, and changes only the values and the floor of the module, not its table of products.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.convolution import convolve
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.geometry.based import BasedCurve, known_point_count
from agc.geometry.differentials import dual_module
from agc.geometry.divisors import USUAL, Divisor, Numbered, Positions
from agc.geometry.limits import require_few_points, require_few_steps, require_small_ring, require_writable
from agc.geometry.modules import Module
from agc.geometry.places import extension_of, place_names, places_of
from agc.geometry.ring import ring
from agc.geometry.steps import DivisorStep, steps_at
from agc.support.arrays import Integers, Symbols
from agc.support.cache import tables
from agc.support.lazy import lazy

# A divisor of up to this many steps takes no short cut. The short cut leads to another basis, and stored evaluation
# words depend on the basis, so this number must never change. Nor must the rule in `_large_places`.
_SMALL_DIVISOR = 200


class FactorPower(NamedTuple):
    base: PolynomialMatrix  # one function of the ring, as its coefficients on the y_i
    exponent: int


class Fractions(NamedTuple):
    """A basis whose element l is numerator l over the denominator, times all the units."""

    numerators: PolynomialMatrix  # row l is monic, and has its pole order in the class l
    denominator: Symbols
    zeros: Symbols  # a polynomial that has all the zeros that the steps demand
    units: tuple[FactorPower, ...] = ()  # of the short cuts


class _Unit(NamedTuple):
    """A function whose divisor is zeros * (P - Q)."""

    zeros: int
    values: Symbols  # at the evaluation points


class Reduction:
    """The tables of a divisor. Its coefficient at the base point plays no part in them.

    Attributes:
        evaluated: the indices of the evaluation points among the rational places. The base point is none of them.
        ring, module: R and M, evaluated at those points. The values of M have the factors of `scale=`.
        key: names these tables in the cache.
        is_small: whether the divisor is one that takes no short cut.
    """

    def __init__(self, curve: BasedCurve, divisor: Divisor, positions: Positions = USUAL) -> None:
        self._curve = curve
        if positions.places is None:  # where possible, refuse before searching for any point
            require_small_ring(curve)
            require_few_points(curve, known_point_count(curve) or 0)
        self.evaluated = np.array(positions.indices(curve, divisor), np.int64)
        require_few_points(curve, len(self.evaluated))
        self._places = places_of(curve)

        # Steps are taken at the rational places by rising index, and then by degree and index.
        away = divisor.away_from_base(curve)
        names = place_names(curve)
        self._coefficients = {index: away[name] for index, name in enumerate(names) if name in away}
        numbered = {Numbered.of(name): coefficient for name, coefficient in away.items()}
        self._higher = {place: numbered[place] for place in sorted(numbered) if place.degree > 1}

        self.key = f"{curve.cache_key} {self._coefficients} {self._higher} {positions}"
        # A short cut changes the value at the base point, which a code on chosen places may need.
        self.is_small = bool(positions.places) or sum(map(abs, self._coefficients.values())) <= _SMALL_DIVISOR
        self.ring = ring(curve, self._places.xs[self.evaluated], self._places.values[:, self.evaluated])
        self._scale = positions.scale

    @lazy
    def module(self) -> Module:
        module = self._cached("module", self._build_module) if self._coefficients or self._higher else self.ring
        return replace(module, values=module.field.mul(module.values, np.array(self._scale))) if self._scale else module

    @property
    def points(self) -> Integers:
        """Return the coordinates of the evaluation points, a row each, if all are affine."""
        return self._places.points[self.evaluated]

    @lazy
    def step_count(self) -> int:
        """Return what building the module takes. A step at a place of higher degree counts as that many."""
        if self.is_small:
            return self._count_steps(self._coefficients)
        return int(tables(f"steps of {self.key}", lambda: [np.array([self._count_steps(self._remaining)])])[0][0])

    def eta_orders(self) -> Integers:
        """Return by class the least order of a function of the module that vanishes at every evaluation point."""
        none_skipped = np.zeros(len(self.evaluated), bool)
        return tables(f"eta of {self.key}", lambda: [self.module.vanishing(none_skipped).eta_orders])[0]

    def differentials(self) -> Module:
        """Return the module of the dual code."""
        return self._cached("differentials", lambda: dual_module(self.module))

    def fractions(self) -> Fractions:
        """Return the module's basis, without the factors of `scale=`."""
        require_writable(self._curve, self.step_count)
        powers = []
        for index, unit in self._units.items():
            vanishing = self._as_fractions(self._walk({Numbered(1, index): -unit.zeros})).numerators
            u = vanishing[[unit.zeros % self.ring.gamma]]
            powers.append(FactorPower(u, -(self._coefficients[index] // unit.zeros)))
        return self._as_fractions(self._steps())._replace(units=tuple(powers))

    def _cached(self, name: str, build: Callable[[], Module]) -> Module:
        """Return the module from the cache, which stores only what differs from the ring."""

        def arrays() -> list[Integers | Symbols]:
            module = build()
            return [module.orders, np.array([module.floor]), module.products, module.values]

        orders, floor, products, values = tables(f"{name} of {self.key}", arrays)
        return replace(self.ring, orders=orders, floor=int(floor[0]), products=products, values=values)

    def _build_module(self) -> Module:
        """Take the steps that the short cuts leave, and multiply the module by the product of the u^-exponent."""
        module = self.ring
        for step in self._steps():
            module = step.module
        field = module.field
        values, floor = module.values, module.floor
        for index, unit in self._units.items():
            exponent = self._coefficients[index] // unit.zeros
            values = field.mul(values, field.power(unit.values, -exponent))
            floor -= exponent * unit.zeros
        return replace(module, floor=floor, values=values)

    @lazy
    def _units(self) -> dict[int, _Unit]:
        """Return the units that give a short cut, by the index of their place."""
        large = self._large_places()
        others = {index: coefficient for index, coefficient in self._coefficients.items() if index not in large}
        require_few_steps(self._curve, self._count_steps(others))
        return {index: unit for index in large if (unit := self._find_unit(index))}

    @lazy
    def _remaining(self) -> dict[int, int]:
        """Return the coefficients, with each large one written as exponent * j + rest, and only the rest kept."""
        rests = {index: self._coefficients[index] % unit.zeros for index, unit in self._units.items()}
        return self._coefficients | rests

    def _count_steps(self, coefficients: dict[int, int]) -> int:
        """Count the steps, with those at the places of higher degree, and those of the search for units."""
        higher = sum(abs(coefficient) * place.degree for place, coefficient in self._higher.items())
        return sum(map(abs, coefficients.values())) + higher + self._search_length * len(self._large_places())

    def _steps(self) -> Iterator[DivisorStep]:
        """Yield all the steps that the short cuts leave."""
        require_few_steps(self._curve, self.step_count)
        return self._walk({Numbered(1, index): rest for index, rest in self._remaining.items()} | self._higher)

    def _walk(self, coefficients: dict[Numbered, int]) -> Iterator[DivisorStep]:
        """Yield each step on the way from the ring to the module of these coefficients."""
        module = self.ring
        for (degree, index), coefficient in coefficients.items():
            place = self._places.at(index) if degree == 1 else self._curve.ring_at(degree, index)
            for step in steps_at(module, place, extension_of(self._curve.field, degree), coefficient, self.ring.values):
                yield step
                module = step.module

    def _as_fractions(self, steps: Iterator[DivisorStep]) -> Fractions:
        """Return the basis that these steps make of the ring's."""
        field = self.ring.field
        denominator = zeros = field.array([1])
        numerators = matrices.diagonal(field, denominator, self.ring.gamma)
        for _, (matrix, prime, is_pole) in steps:
            numerators = matrices.trimmed(matrices.product(field, matrix, numerators))
            if is_pole:
                denominator = convolve(field, denominator, prime)
            else:
                zeros = convolve(field, zeros, prime)
        return Fractions(numerators, denominator, zeros)

    @property
    def _search_length(self) -> int:
        """Return the most steps spent on looking for a unit. That finds any unit that is among the variables."""
        return max(self._curve.pole_orders)

    def _large_places(self) -> list[int]:
        """Return the places where a short cut pays: the search and the rest each take up to `_search_length` steps."""
        if self.is_small:
            return []
        worthwhile = 2 * self._search_length
        return [index for index, coefficient in self._coefficients.items() if abs(coefficient) > worthwhile]

    def _find_unit(self, index: int) -> _Unit | None:
        """Return the unit with the fewest zeros at this place, if the search finds one."""
        for zeros, step in enumerate(self._walk({Numbered(1, index): -self._search_length}), 1):
            module = step.module
            least = module.orders.argmin()
            # A function has as many zeros as poles. So with no more poles than this, it has no zero elsewhere.
            if module.orders[least] + module.floor == zeros:
                return _Unit(zeros, module.values[least])
        return None
