"""`agc.Curve` gives the places of a curve, and the functions of its Riemann-Roch spaces."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from operator import index
from typing import TYPE_CHECKING, SupportsIndex

from agc.codes import registry
from agc.geometry import functions
from agc.geometry.based import INFINITE
from agc.geometry.divisors import Divisor, Numbered
from agc.support.errors import AgcError
from agc.support.lazy import building, lazy

if TYPE_CHECKING:
    from agc.algebra.fields import FieldSpec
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


class Function:
    """A function on a curve comes from `Curve.riemann_roch`. Call it with a place to get its value.

    It prints as a quotient of polynomials, in which `a` is the primitive element of the field.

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

    def __call__(self, place: Place | str | SupportsIndex | Iterable[SupportsIndex], /, *others: SupportsIndex) -> int:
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
        if not isinstance(degree, SupportsIndex) or index(degree) < 1:
            raise AgcError(f"degree={degree!r} is not the degree of a place; use a whole number from 1")
        return list(self._places(index(degree)))

    def riemann_roch(self, divisor: str) -> list[Function]:
        """Return a basis of L(G): the functions with no more poles than G allows, and the zeros that it demands.

        divisor  G, as a code name has it: a sum of multiples of the names of places, such as
                 "18Q-O" or "3P7+2D2P0".

        Returns a list of `agc.Function`, which is empty if only 0 is in the space. Raises
        AgcError for a place that the curve lacks, or a divisor that is too large.

        >>> agc.curve("klein").riemann_roch("7Q1")
        [1, y, x y, y^2, x^2 y]
        """
        text = "".join(_text(divisor, "a divisor", "18Q-O").split())
        with building:
            members = self._engine.space_members(Divisor.parse(self._engine, text))
        return [Function(self, member) for member in members]

    def __repr__(self) -> str:
        return f"<{self.name} of genus {self.genus} over {self._engine.field}>"

    def __reduce__(self) -> tuple[object, tuple[str]]:
        """A pickle holds only the name."""
        return curve, (self.name,)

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
            terms = Divisor.parse(self._engine, where).terms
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


def _as_point(where: object) -> tuple[int | None, ...]:
    """Return the point with this sequence of coordinates, or with this only one."""
    is_sequence = getattr(where, "ndim", None) != 0  # a galois scalar is an array too, but cannot be iterated
    values = list(where) if is_sequence and isinstance(where, Iterable) else [where]
    if not all(value is None or isinstance(value, SupportsIndex) for value in values):
        raise AgcError(f"{where!r} is not a place; give an agc.Place, its name, or its coordinates as integers")
    return tuple(index(value) if isinstance(value, SupportsIndex) else None for value in values)
