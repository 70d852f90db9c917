"""`agc.Curve` gives the places of a curve, its Riemann-Roch spaces, and functions with their divisors."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from operator import index
from typing import TYPE_CHECKING, SupportsIndex, TypeAlias

from agc.codes import registry
from agc.geometry import functions
from agc.geometry.based import INFINITE
from agc.geometry.divisors import Divisor, Numbered
from agc.support.errors import AgcError
from agc.support.lazy import building, lazy

if TYPE_CHECKING:
    from agc.algebra.fields import FieldSpec
    from agc.algebra.formulas import Polynomial
    from agc.geometry.valuations import CurveModel, Quotient
    from agc.support.arrays import GaloisField


@dataclass(frozen=True)
class Place:
    """A place of degree r is r conjugate points over GF(q^r). Get one from `Curve.places`.

    name            What a divisor calls it: O, P1, P2, ..., then Q or Q1, Q2, ...; or D2P0, D2P1, ...
    degree          1 for a rational place.
    index           Its number among the places of its degree, which `points=` takes for a rational one.
    coordinates     Of one of its points, as symbols of `field`. One that has a pole there is None.
    is_at_infinity  Whether a code leaves it out unless `points=` asks for it.

    >>> agc.curve("hermitian:q=2").places()[2]
    Place(name='P2', coordinates=(1, 2))
    """

    name: str
    coordinates: tuple[int | None, ...]
    degree: int
    index: int
    is_at_infinity: bool
    _field_spec: FieldSpec

    @property
    def field(self) -> GaloisField:
        """This is the galois class of its coordinates, and of the values of functions there."""
        return self._field_spec.galois()

    def __repr__(self) -> str:
        return f"Place(name={self.name!r}, coordinates={self.coordinates})"


Where: TypeAlias = Place | str | SupportsIndex | Iterable[SupportsIndex]


class PrincipalDivisor(dict[Place, int]):
    """The divisor of a function is a dict from each of its zeros and poles to the valuation there.

    It prints as `G=` and `Curve.riemann_roch` take it.

    >>> divisor = agc.curve("hermitian:q=2").function("y").divisor()
    >>> divisor, [(place.coordinates, valuation) for place, valuation in divisor.items()]
    (3O-3Q, [((0, 0), 3), ((None, None), -3)])
    """

    def __repr__(self) -> str:
        return str(Divisor({place.name: valuation for place, valuation in self.items()}))


class Function:
    """A function comes from `Curve.function` or `Curve.riemann_roch`. Call it with a place to get its value.

    It prints as a quotient of polynomials, in which `a` is the primitive element of the field.
    Two functions on one curve can be added, subtracted, multiplied and divided.

    variables    The names of the variables. They are the coordinates, unless a plugin does not say how.
    numerator    The coefficient of each term, by the exponents of the variables.
    denominator  Likewise.

    >>> f = agc.curve("hermitian:q=2").riemann_roch("2O")[0]
    >>> f, f.variables, f.numerator, f.denominator
    ((y + 1) / x^2, ('x', 'y'), {(0, 0): 1, (0, 1): 1}, {(2, 0): 1})
    >>> f(1, 2), f("P1"), f("Q")
    (3, 0, 0)
    """

    def __init__(self, curve: Curve, member: functions.Member) -> None:
        self._curve = curve
        self._member = member

    @lazy
    def _written(self) -> functions.RationalFunction:
        return self._member.written()

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self._written.variables)

    @property
    def numerator(self) -> dict[tuple[int, ...], int]:
        return dict(self._written.numerator)

    @property
    def denominator(self) -> dict[tuple[int, ...], int]:
        return dict(self._written.denominator)

    def __repr__(self) -> str:
        return str(self._written)

    def __call__(self, place: Where, /, *others: SupportsIndex) -> int:
        """Return its value at a place, as a symbol of that place's field, even where the quotient reads 0/0.

        Give an `agc.Place`, the name of one, or the coordinates of a rational point. Raises AgcError if the curve has
        no such place, if the function has a pole there, or if its values differ on the branches of a singular point.
        """
        places = self._curve._places_at((place, *others) if others else place)
        with building:
            values = {self._member.value_at(each.degree, each.index) for each in places}
        names = " and ".join(each.name for each in places)
        if len(values) > 1:
            raise AgcError(f"the point is singular, and the function differs on its branches {names}; name one of them")
        if INFINITE in values:
            raise AgcError(f"the function has a pole at {names}; evaluate it at a place outside its divisor")
        return values.pop()

    def valuation(self, place: Where, /, *others: SupportsIndex) -> int:
        """Return the order of its zero at a place, or minus that of its pole. The place is as in `Curve.place`.

        >>> y = agc.curve("hermitian:q=2").function("y")
        >>> y.valuation(0, 0), y.valuation("P1"), y.valuation("Q")
        (3, 0, -3)
        """
        found = self._curve.place(place, *others)
        with building:
            return self._quotient.leading_term(found.degree, found.index).valuation

    def divisor(self, max_degree: int | None = None) -> PrincipalDivisor:
        """Return its zeros and poles with their valuations, or only those at places of a degree up to `max_degree`.

        Raises AgcError for the function 0, or if one of the places needs a field of more than 2^16 elements.

        >>> agc.curve("klein").function("x / y").divisor()
        2O+Q1-3Q2
        """
        most = None if max_degree is None else _degree("max_degree", max_degree)
        with building:
            found = self._quotient.valuations(most)
        return PrincipalDivisor({self._curve._places(degree)[number]: n for (degree, number), n in found.items()})

    @lazy
    def _quotient(self) -> Quotient:
        return self._curve._quotient(self._written)

    # For f = a / b and g = c / d, a monomial below holds the exponents of a, b, c and d.

    def __add__(self, other: Function) -> Function:
        return self._combined(other, {(1, 0, 0, 1): 1, (0, 1, 1, 0): 1}, {(0, 1, 0, 1): 1})

    def __sub__(self, other: Function) -> Function:
        minus_one = self._curve._engine.field.characteristic - 1
        return self._combined(other, {(1, 0, 0, 1): 1, (0, 1, 1, 0): minus_one}, {(0, 1, 0, 1): 1})

    def __mul__(self, other: Function) -> Function:
        return self._combined(other, {(1, 0, 1, 0): 1}, {(0, 1, 0, 1): 1})

    def __truediv__(self, other: Function) -> Function:
        return self._combined(other, {(1, 0, 0, 1): 1}, {(0, 1, 1, 0): 1})

    def _combined(self, other: object, above: Polynomial, below: Polynomial) -> Function:
        if not isinstance(other, Function) or (other._curve.name, other.variables) != (
            self._curve.name,
            self.variables,
        ):
            raise AgcError(f"{other!r} is not a function on {self._curve.name}; make it with that curve's function()")
        return self._curve._function(self._written.combined(other._written, above, below))


class Curve:
    """This is an algebraic curve over a finite field. Get one from `agc.curve`.

    The words of a code on it are the values of the functions of a Riemann-Roch space:

    >>> curve = agc.curve("hermitian:q=2")
    >>> basis = curve.riemann_roch("3Q")
    >>> basis
    [1, x, y]
    >>> [basis[2](place) for place in curve.places() if not place.is_at_infinity]
    [0, 1, 2, 3, 2, 3, 2, 3]

    Whatever is wrong with an argument raises `agc.AgcError`. A curve can be shared by
    threads, and pickled.
    """

    def __init__(self, name: str) -> None:
        """Make the same curve as `agc.curve(name)` returns."""
        self._engine = registry.curve(_text(name, "the name of a curve", "hermitian:q=4"))
        self._by_degree: dict[int, list[Place]] = {}

    @property
    def name(self) -> str:
        """This is the canonical name, with which the name of each code on the curve begins.

        >>> agc.curve("Hermitian: q=4, k=32").name
        'hermitian:q=4'
        """
        return self._engine.name

    @property
    def equation(self) -> str:
        """This is the equation of the curve, for people to read.

        >>> agc.curve("hermitian:q=4").equation
        'y^4 + y = x^5'
        """
        return self._engine.equation

    @property
    def field(self) -> GaloisField:
        """This is the galois class of the field that the curve is defined over.

        >>> agc.curve("klein").field.order
        8
        """
        return self._engine.field.galois()

    @property
    def genus(self) -> int:
        """This is the genus g. A code on the curve has a distance of at least n - k + 1 - g.

        >>> agc.curve("klein").genus
        3
        """
        return self._engine.genus

    def places(self, degree: int = 1) -> list[Place]:
        """Return all places of this degree, in the order of `agc points`: those at infinity come last.

        A singular point has a place for each branch. Raises AgcError if their field would have
        more than 2^16 elements, or if the curve is too large to list.

        >>> [place.name for place in agc.curve("klein").places()[-3:]]
        ['P21', 'Q1', 'Q2']
        >>> agc.curve("line:field=2").places(degree=2)
        [Place(name='D2P0', coordinates=(2,))]
        """
        return list(self._places(_degree("degree", degree)))

    def place(self, where: Where, /, *others: SupportsIndex) -> Place:
        """Return the place that has this name in a divisor, or the rational one with these coordinates.

        Raises AgcError if the curve has no such place, or if the point is singular and has several.

        >>> curve = agc.curve("hermitian:q=2")
        >>> curve.place(1, 3), curve.place("(1, a^2)").name
        (Place(name='P3', coordinates=(1, 3)), 'P3')
        """
        places = self._places_at((where, *others) if others else where)
        if len(places) > 1:
            raise AgcError(f"the point has the branches {' and '.join(each.name for each in places)}; name one of them")
        return places[0]

    def function(self, formula: str) -> Function:
        """Return the function of a polynomial in the coordinates, or of a quotient of two.

        A number is a symbol, and `a` is the primitive element. Raises AgcError for any other
        text, or if the denominator is 0 on the curve.

        >>> f = agc.curve("hermitian:q=2").function("(y + a) / x^2")
        >>> f, f(1, 3)
        ((y + a) / x^2, 1)
        """
        text = _text(formula, "a function", "(y + 1) / x")
        with building:
            written = functions.RationalFunction.parse(self._engine.field, self._engine.coordinate_names(2), text)
        return self._function(written)

    def riemann_roch(self, divisor: str | PrincipalDivisor) -> list[Function]:
        """Return a basis of L(G): the functions with no more poles than G allows, and the zeros that it demands.

        divisor  G, as a code name has it: a sum of multiples of the names of places, such as
                 "18Q-O", "3P7+2D2P0" or "5(1,a)-Q".

        Returns a list of `agc.Function`, which is empty if only 0 is in the space. Raises
        AgcError for a place that the curve lacks, or a divisor that is too large.

        >>> agc.curve("klein").riemann_roch("7Q1")
        [1, y, x y, y^2, x^2 y]
        """
        text = str(divisor) if isinstance(divisor, PrincipalDivisor) else _text(divisor, "a divisor", "18Q-O")
        with building:
            members = self._engine.space_members(self._parsed(text))
        return [Function(self, member) for member in members]

    def __repr__(self) -> str:
        return f"<{self.name} of genus {self.genus} over {self._engine.field}>"

    def __reduce__(self) -> tuple[object, tuple[str]]:
        """A pickle holds only the name."""
        return curve, (self.name,)

    def _parsed(self, divisor: str) -> Divisor:
        with building:
            return Divisor.parse(self._engine, "".join(divisor.split()))

    @lazy
    def _model(self) -> CurveModel:
        return self._engine.curve_model()

    def _quotient(self, written: functions.RationalFunction) -> Quotient:
        with building:
            from agc.geometry.valuations import Quotient

            return Quotient(self._model, written)

    def _function(self, written: functions.RationalFunction) -> Function:
        quotient = self._quotient(written.tidied())
        function = Function(self, functions.Member(written.tidied, quotient.value_at))
        function._quotient = quotient
        return function

    def _places(self, degree: int) -> list[Place]:
        from agc.geometry.places import extension_of, listed_places

        with building:
            if degree not in self._by_degree:
                spec = extension_of(self._engine.field, degree).large.spec
                self._by_degree[degree] = [
                    Place(name, coordinates, degree, number, is_at_infinity, spec)
                    for number, (name, coordinates, is_at_infinity) in enumerate(listed_places(self._engine, degree))
                ]
            return self._by_degree[degree]

    @lazy
    def _by_point(self) -> dict[tuple[int | None, ...], list[Place]]:
        by_point: dict[tuple[int | None, ...], list[Place]] = {}
        for place in self._places(1):
            by_point.setdefault(place.coordinates, []).append(place)
        return by_point

    def _places_at(self, where: object) -> list[Place]:
        """Return the place that is meant, or all the branches of a point."""
        if isinstance(where, Place):
            if self._places(where.degree)[where.index : where.index + 1] != [where]:
                raise AgcError(f"{where} lies on another curve; take one of the places of {self.name}")
            return [where]
        if isinstance(where, str):
            terms = self._parsed(where).terms
            if list(terms.values()) != [1]:
                raise AgcError(f"'{where}' is not one place; give a name such as P1 or D2P0")
            (name,) = terms
            return [place for place in self._places(Numbered.of(name).degree) if place.name == name]
        point = _as_point(where)
        if point not in self._by_point:
            raise AgcError(f"{point} is no rational point of {self.name}; take one of its places()")
        return self._by_point[point]


def curve(name: str) -> Curve:
    """Return the curve of this name, which is that of a code on it without the size.

    Examples are "klein", "hermitian:q=4" and "curve:field=13,f=y^2-x^3-4". The name of a whole
    code gives the curve that it lies on. Raises AgcError if no curve has the name.

    >>> agc.curve("klein")
    <klein of genus 3 over GF(8)>
    """
    return _shared_curve(_text(name, "the name of a curve", "hermitian:q=4"))


_shared_curve = lru_cache(maxsize=registry.CODES_KEPT)(Curve)


def _text(value: object, what: str, example: str) -> str:
    if not isinstance(value, str):
        raise AgcError(f'{what} is a string, not {type(value).__name__}; write it like "{example}"')
    return value


def _degree(name: str, value: object) -> int:
    if not isinstance(value, SupportsIndex) or index(value) < 1:
        raise AgcError(f"{name}={value!r} is not the degree of a place; use a whole number from 1")
    return index(value)


def _as_point(where: object) -> tuple[int | None, ...]:
    """Return the point with this sequence of coordinates, or with this only one."""
    is_sequence = getattr(where, "ndim", None) != 0  # a galois scalar is an array too, but cannot be iterated
    values = list(where) if is_sequence and isinstance(where, Iterable) else [where]
    if not all(value is None or isinstance(value, SupportsIndex) for value in values):
        raise AgcError(f"{where!r} is not a place; give an agc.Place, its name, or its coordinates as integers")
    return tuple(index(value) if isinstance(value, SupportsIndex) else None for value in values)
