"""A basis names the functions or differentials whose words are the rows of a curve code's evaluation encoder.

They are a few generators times the powers of x, sorted by pole order. For a one-point code this loads no numerics.
"""

from __future__ import annotations

from collections.abc import Iterable
from heapq import merge
from itertools import islice, repeat
from typing import TYPE_CHECKING, NamedTuple

from agc.algebra.formulas import power
from agc.geometry.functions import Product
from agc.geometry.limits import require_writable
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.algebra.formulas import Polynomial
    from agc.codes.families.curve_code import CurveCode
    from agc.geometry.divisors import Positions
    from agc.geometry.generators import Generators
    from agc.support.arrays import Integers

# A basis is written out unasked only if that adds no more than a few tenths of a second, and half a megabyte.
_MOST_STEPS_UNASKED = 256
_MOST_TERMS_UNASKED = 1 << 15


# Without --basis, so many fill a few lines each.
_MOST_FUNCTIONS_LISTED = 40
_MOST_TERMS_OF_A_VARIABLE = 40
_MOST_TERMS_LISTED = 200

_HOW_TO_ASK = "agc params --basis writes them out"


class Generator(NamedTuple):
    name: str
    orders: range  # of its rows, which are itself times 1, x, x^2, ...


class CurveBasis:
    def __init__(self, code: CurveCode, positions: Positions, free_position: int | None = None) -> None:
        """The rows are those of `code`.

        A free position is that of the base point, and adds a row that is 0 at all others.
        """
        self.curve = code.curve
        self.is_differential = code.dual
        self.is_monomial = code.is_one_point and not code.dual  # the free row aside
        self._code = code
        self._scale = positions.scale
        self._free_position = free_position
        self.letter = "w" if code.dual else "f"  # of the generators' names
        self.generators = [
            Generator(self._generator_name(orders[0]), orders) for orders in code.orders.classes if orders
        ]
        self.free_row = None if free_position is None else Generator(f"{self.letter}_base", range(1))
        if self.free_row:
            self.generators.append(self.free_row)
        self._needs_tables = not self.is_monomial or self.free_row is not None

    def _generator_name(self, order: int) -> str:
        """Return the name of the generator in the class of this pole order."""
        return f"{self.letter}{order % self.curve.semigroup.gamma}"

    def name_of(self, order: int) -> str:
        """Return the module's monomial of this pole order, such as "x^2 y", or "x^2 f1" for other divisors."""
        curve = self.curve
        if self.is_monomial:
            return curve.show(curve.monomial_of_order(order))
        gamma = curve.semigroup.gamma
        degree = (order - self._code.orders.module.least[order % gamma]) // gamma
        return f"{power(curve.variables[0], degree)} {self._generator_name(order)}".strip()

    @property
    def is_quick(self) -> bool:
        """Return whether it is written out unasked.

        A code that needs no tables for its parameters builds none for this.
        """
        if not self._needs_tables:
            return True
        if self._code.has_closed_form:
            return False
        semigroup = self.curve.semigroup
        terms = semigroup.gamma * (semigroup.gamma * (self._degree + 1) + semigroup.genus)
        return self._code.reduction.step_count <= _MOST_STEPS_UNASKED and terms <= _MOST_TERMS_UNASKED

    @lazy
    def functions(self) -> list[Product]:
        """Return the generators, without the dx of a differential. Raise AgcError if they are too long."""
        return self._from_cache() if self._needs_tables else self._find_functions()

    def facts(self, in_full: bool = False) -> dict[str, str]:
        """Return what `params` prints: the functions of the message, and what any names among them stand for."""
        definitions = [
            _definition(variable, function.as_product(), in_full)
            for variable, function in self.curve.definitions().items()
            if in_full or f" {variable} = " not in self.curve.equation
        ]
        facts = {"variables": "\n".join(definitions), "basis": _rows(self), "where": _formulas(self, in_full)}
        if in_full:
            facts["rows"] = "\n".join(_rows_of(self, generator) for generator in self.generators)
        return {label: text for label, text in facts.items() if text}

    def record(self) -> dict[str, object]:
        """Return what `params --json` prints."""
        curve = self.curve
        return {
            "variables": list(curve.variables),
            "coordinates": list(curve.coordinates),
            "definitions": {name: _as_data(each.as_product()) for name, each in curve.definitions().items()},
            "differential": f"d{curve.variables[0]}" if self.is_differential else None,
            "scale": self._scale,
            "step": curve.semigroup.gamma,
            "generators": [
                {"name": name, "order": orders.start, "count": len(orders), **_as_data(function)}
                for (name, orders), function in zip(self.generators, self.functions)
            ],
        }

    def _from_cache(self) -> list[Product]:
        """Return the functions from the cache.

        There each polynomial is an array with a row for each term. A first array says which function has it.
        """
        import numpy as np

        from agc.support.cache import tables

        def arrays() -> list[Integers]:
            functions = self._find_functions()
            factors = [(number, *factor) for number, function in enumerate(functions) for factor in function.factors]
            uses = np.array([(number, exponent) for number, _, exponent in factors], np.int64)
            return [uses, *(np.array([(*term, value) for term, value in terms.items()]) for _, terms, _ in factors)]

        uses, *polynomials = tables(
            f"basis {self.generators} {self._free_position} {self._scale} of {self._code.reduction.key}", arrays
        )
        by_function: list[list[tuple[Polynomial, int]]] = [[] for _ in self.generators]
        for (number, exponent), rows in zip(uses.tolist(), polynomials):
            by_function[number].append(({tuple(term): value for *term, value in rows.tolist()}, exponent))
        return [Product(self.curve.field, self.curve.variables, factors) for factors in by_function]

    def _find_functions(self) -> list[Product]:
        curve = self.curve
        orders = [generator.orders.start for generator in self.generators if generator is not self.free_row]
        if self.is_monomial:
            monomials = map(curve.monomial_of_order, orders)
            functions = [Product.of(curve.field, curve.variables, [({monomial: 1}, 1)]) for monomial in monomials]
        else:
            by_order = self._tables.differentials() if self.is_differential else self._tables.functions()
            functions = [self._tables.written(by_order[order]) for order in orders]
        return functions if self._free_position is None else [*functions, self._free_function(self._free_position)]

    @property
    def _degree(self) -> int:
        """Return about the highest degree in x of any fraction. Whatever involves eta has a factor for each fibre."""
        involves_eta = self.is_differential or self.free_row
        return self._code.reduction.step_count + (self._code.fibre_count if involves_eta else 0)

    @lazy
    def _tables(self) -> Generators:
        from agc.geometry.generators import Generators

        require_writable(self.curve, self._degree)
        return Generators(self.curve, self._code.reduction)

    def _free_function(self, position: int) -> Product:
        """Return the function of order 0 whose word is 0 elsewhere, and the factor of `scale=` at this position."""
        curve = self.curve
        field = self._code.arithmetic
        tables = self._tables
        least = self._code.orders.vanishing.least[0]
        if self.is_differential:
            # Its residue at the base point is -1, and a symbol is a residue divided by the factor.
            powers = tables.differentials_without_residues()[least]
            constant = int(field.negate(field.power(self._scale[position] if self._scale else 1, 2)))
        else:
            powers = tables.vanishing_functions()[least]
            constant = 1
        multiplier = {curve.monomial_of_order(-least): constant}
        return Product.of(curve.field, curve.variables, [(multiplier, 1), *tables.written(powers).factors])


def _as_data(function: Product) -> dict[str, object]:
    factors = [
        {"exponent": exponent, "terms": [[coefficient, monomial] for monomial, coefficient in polynomial.items()]}
        for polynomial, exponent in function.factors
    ]
    return {"text": str(function), "factors": factors}


def listing(items: Iterable[object], count: int, most: int) -> str:
    shown = ", ".join(map(str, islice(items, most)))
    if count > most:
        return f"{shown}, ... ({count} in all)"
    return shown or "none"


def _definition(variable: str, function: Product, in_full: bool) -> str:
    if in_full or function.term_count <= _MOST_TERMS_OF_A_VARIABLE:
        return f"{variable} = {function}"
    return f"{variable} has {function.term_count} terms; {_HOW_TO_ASK}"


def _rows(basis: CurveBasis) -> str:
    # One by one, since a closed form may have millions and only the first are shown.
    rows = merge(*(zip(generator.orders, repeat(generator)) for generator in basis.generators))
    count = sum(len(generator.orders) for generator in basis.generators)
    return listing((_row(basis, generator, order) for order, generator in rows), count, _MOST_FUNCTIONS_LISTED)


def _rows_of(basis: CurveBasis, generator: Generator) -> str:
    first, last = generator.orders[0], generator.orders[-1]
    if first == last:
        return f"{_row(basis, generator, first)}, of pole order {first}"
    return f"{_row(basis, generator, first)} to {_row(basis, generator, last)}, of pole orders {first} to {last}"


def _is_named(basis: CurveBasis, generator: Generator) -> bool:
    return not basis.is_monomial or generator is basis.free_row


def _row(basis: CurveBasis, generator: Generator, order: int) -> str:
    return generator.name if generator is basis.free_row else basis.name_of(order)


def _formulas(basis: CurveBasis, in_full: bool) -> str:
    if not any(_is_named(basis, generator) for generator in basis.generators):
        return ""
    if in_full or (basis.is_quick and sum(each.term_count for each in basis.functions) <= _MOST_TERMS_LISTED):
        dx = f" d{basis.curve.variables[0]}" if basis.is_differential else ""
        pairs = zip(basis.generators, basis.functions)
        return "\n".join(f"{each.name} = {function}{dx}" for each, function in pairs if _is_named(basis, each))
    kind = "differential" if basis.is_differential else "function"
    return f"each {basis.letter} is the {kind} of least pole order in its class; {_HOW_TO_ASK}"
