"""From a curve and a divisor to the module of functions that encoders and decoders use.

The ring is changed one point at a time. At a place P with x(P) = a, the y_i act on M / (x - a) M by
matrices, and these have one common eigenvector with the eigenvalues y_i(P) on either side. One of them
says which functions vanish at P, and the other which function may be divided by x - a. This needs no
local parameter, so ramified points are like any other.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import complement, identity, multiply, null_space
from agc.algebra.polynomials import divide
from agc.geometry.differentials import dual_module
from agc.geometry.divisors import Divisor
from agc.geometry.limits import require_few_steps
from agc.geometry.modules import Module, submodule_products
from agc.geometry.presentation import Presentation
from agc.geometry.ring import cache_key, places_of, ring
from agc.support.cache import tables
from agc.support.lazy import Array

_SMALL_DIVISOR = 200  # in steps. The basis depends on this, and stored evaluation words on the basis.


def _action(module: Module, a: int) -> Array:
    """[i, l, m] = the coefficient of basis element m in y_i times basis element l, at x = a."""
    field, gamma = module.field, module.gamma
    by_order = module.products.reshape(gamma * gamma, -1)
    powers = field.zeros(by_order.shape[1], gamma)
    for kind, order in enumerate(module.orders):
        column = powers[order::gamma, kind]
        column[:] = field.power(a, np.arange(len(column)))
    return multiply(field, by_order, powers).reshape(gamma, gamma, gamma)


def _change_of_basis(module: Module, a: int, at_place: Array, sign: int) -> tuple[Array, Array]:
    """Constants C and a mask: row l of the new basis is (C basis)_l, times x - a where the mask is set.

    For a pole (sign 1), all of it is then divided by x - a.
    """
    field, gamma = module.field, module.gamma
    action, constants = _action(module, a), identity(field, gamma)
    shifted = field.subtract(action if sign < 0 else action.transpose(0, 2, 1), at_place[:, None, None] * constants)
    (vector,) = null_space(field, shifted.reshape(-1, gamma))
    involved = np.flatnonzero(vector)
    if sign < 0:
        pivot = involved[module.orders[involved].argmin()]
        constants[:, pivot] = field.negate(field.divide(vector, vector[pivot]))
        constants[pivot, pivot] = 1
    else:
        pivot = involved[module.orders[involved].argmax()]
        constants[pivot] = field.divide(vector, vector[pivot])
    return constants, (np.arange(gamma) == pivot) == (sign < 0)


def _apply(field: Field, functions: Array, a: int, constants: Array, raised: Array) -> Array:
    gamma = len(functions)
    result = field.zeros(gamma, functions.shape[1] + gamma)
    result[:, :-gamma] = multiply(field, constants, functions)
    rows = result[raised]
    result[raised] = field.subtract(np.roll(rows, gamma, axis=1), field.mul(rows, a))
    return result


def _step(module: Module, ring_values: Array, a: int, at_place: Array, sign: int) -> tuple[Module, Array]:
    """Allow one more pole at a place, or demand one more zero. Also returns the change of basis."""
    field, gamma = module.field, module.gamma
    constants, raised = _change_of_basis(module, a, at_place, sign)
    units = field.zeros(gamma, module.orders.max() + 1)
    units[np.arange(gamma), module.orders] = 1
    orders = module.orders + gamma * raised
    products = submodule_products(module, _apply(field, units, a, constants, raised), orders)
    values = np.ascontiguousarray(multiply(field, constants, module.values))
    offsets = field.subtract(module.xs, a)
    pivot = int(np.flatnonzero(raised == (sign < 0))[0])
    values[pivot] = field.mul(values[pivot], offsets if sign < 0 else field.inverse(offsets))
    changed = module.rebased(products, orders, module.floor - gamma * (sign > 0), values)
    if sign > 0 and len(neighbours := np.flatnonzero(offsets == 0)):
        # The new function z is 0 / 0 there. But (y_i - y_i(P)) z is an old one, for a y_i that tells them apart.
        differences = field.subtract(ring_values[:, neighbours], at_place[:, None])
        telling, each = (differences != 0).argmax(axis=0), np.arange(len(neighbours))
        values[pivot, neighbours] = 0
        products_there = multiply(field, _action(changed, a)[:, pivot], values[:, neighbours])
        values[pivot, neighbours] = field.divide(products_there[telling, each], differences[telling, each])
    return changed, np.vstack([constants, raised])


class Reduction:
    """The tables of a divisor. Its coefficient at the base point plays no part in them."""

    def __init__(self, curve: Presentation, divisor: Divisor) -> None:
        self._curve, self._places = curve, places_of(curve)
        affine, others = len(self._places.points), [name for name in curve.at_infinity if name != curve.base]
        self._counts = dict(
            sorted(
                (affine + others.index(name) if name in others else int(name[1:] or 0), count)
                for name, count in divisor.away_from_base(curve).items()
            )
        )
        self.evaluated = complement(np.array([place for place in self._counts if place < affine], int), affine)
        self.points = self._places.points[self.evaluated]
        self.ring = ring(curve, self._places.xs[self.evaluated], self._places.values[:, self.evaluated])
        self.key = f"{cache_key(curve)} {self._counts}"
        self.is_small = sum(map(abs, self._counts.values())) <= _SMALL_DIVISOR
        self.module = self._cached("module", self._reduce) if self._counts else self.ring

    def _cached(self, name: str, build: Callable[[], Module]) -> Module:
        def arrays() -> list[Array]:
            module = build()
            return [module.orders, np.array([module.floor]), module.products, module.values]

        orders, floor, products, values = tables(f"{name} of {self.key}", arrays)
        return replace(self.ring, orders=orders, floor=int(floor[0]), products=products, values=values)

    def _walk(self, counts: dict[int, int]) -> Iterator[tuple[Module, int, int, Array]]:
        """After each step from the ring: the module, x at the place, the sign, and the change of basis."""
        module = self.ring
        for place, count in counts.items():
            a, sign = int(self._places.xs[place]), 1 if count > 0 else -1
            for _ in range(abs(count)):
                module, change = _step(module, self.ring.values, a, self._places.values[:, place], sign)
                yield module, a, sign, change

    def _unit(self, place: int, most: int) -> tuple[int, Array] | None:
        """The least j <= most for which j (P - Q) is the divisor of a function, and that function's values."""
        for zeros, (module, *_) in enumerate(self._walk({place: -most}), 1):
            if module.orders.min() + module.floor == zeros:
                return zeros, module.values[module.orders.argmin()]
        return None

    def _reduce(self) -> Module:
        """A large coefficient is first brought down by a power of a function whose only zero is that point."""
        field, counts, search = self.ring.field, dict(self._counts), max(self._curve.pole_orders)
        large = [] if self.is_small else [place for place, count in counts.items() if abs(count) > 2 * search]
        steps = search * len(large) + sum(abs(count) for place, count in counts.items() if place not in large)
        require_few_steps(self._curve, steps)
        shift, factor = 0, field.zeros(len(self.evaluated)) + 1
        for place in large:
            if unit := self._unit(place, search):
                power, counts[place] = divmod(counts[place], unit[0])
                shift, factor = shift - power * unit[0], field.mul(factor, field.power(unit[1], -power))
        require_few_steps(self._curve, steps + sum(abs(counts[place]) for place in large))
        module = self.ring
        for module, *_ in self._walk(counts):  # noqa: B007 (the last one is wanted)
            pass
        return replace(module, floor=module.floor + shift, values=field.mul(module.values, factor))

    def fractions(self) -> list[tuple[Array, dict[int, int]]]:
        """Each basis element as a function of the ring, over a product of powers of x - a, by a.

        Only for a small divisor.
        """
        field, gamma = self.ring.field, self.ring.gamma
        numerators, denominator = self.ring.multiples(field.array([1])), dict[int, int]()
        for _, a, sign, change in self._walk(self._counts):
            numerators = _apply(field, numerators, a, change[:gamma], change[gamma] != 0)
            denominator[a] = denominator.get(a, 0) + (sign > 0)
        return [self._in_lowest_terms(numerator, dict(denominator)) for numerator in numerators]

    def _in_lowest_terms(self, numerator: Array, denominator: dict[int, int]) -> tuple[Array, dict[int, int]]:
        field, gamma = self.ring.field, self.ring.gamma
        for a in denominator:
            while denominator[a]:
                factor = field.zeros(gamma + 1)  # x - a, with x as a shift by gamma
                factor[0], factor[gamma] = field.negate(a), 1
                quotient, remainder = divide(field, numerator, factor)
                if len(remainder) or any(
                    quotient[kind:order:gamma].any() for kind, order in enumerate(self.ring.orders)
                ):
                    break
                numerator, denominator[a] = quotient, denominator[a] - 1
        return numerator, {a: exponent for a, exponent in denominator.items() if exponent}

    def eta_orders(self) -> Array:
        nothing = np.zeros(len(self.evaluated), bool)
        return tables(f"eta of {self.key}", lambda: [self.module.vanishing(nothing)[1]])[0]

    def differentials(self) -> Module:
        return self._cached("differentials", lambda: dual_module(self.module))
