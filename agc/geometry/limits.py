"""How large a curve may be for its tables to be built. Closed forms have no such limits."""

from __future__ import annotations

from math import isqrt

from agc.algebra.fields import FieldSpec
from agc.geometry.based import BasedCurve, known_point_count
from agc.support.errors import AgcError

# These bound the time and memory that the first use of a code can take.
MOST_POINTS = 5000  # Newton's basis holds about 2 n^2 symbols
LARGEST_GENUS = 1024  # the table of products has gamma^2 rows, whose length grows with the genus
LARGEST_GAMMA = 64
LARGEST_PLANE_FIELD = 4999  # points are found by trying every pair of coordinates
_MOST_LISTED_POINTS = 1 << 18  # listing needs none of those tables, so it can go further
# Of a general plane curve. Its table of products has rank^3 entries, each a polynomial of about twice the degree.
_LARGEST_RANK = 32
_LARGEST_DEGREE = 256
_MOST_EQUATION_WORK = 1 << 33  # rank^4 degree^2, at the speed of a byte field; the worst then take tens of seconds
_LARGEST_SINGULAR_MATRIX = 1 << 26  # symbols; resolving the points over s values of x takes rank^3 s^2
LARGEST_GENERAL_GENUS = 256  # for codes, which need power series of about eight times as many terms
_LARGEST_SPACE = 1024  # a Riemann-Roch space takes the square of this, times the rank, in symbols
_LARGEST_DIMENSION = 1 << 16  # of a Riemann-Roch space on any other curve, whose functions are written one by one
_LONGEST_FUNCTION = 1 << 14  # terms of one that is written out; the work grows with the square of this
_LARGEST_FUNCTION_DEGREE = 4096  # for its valuations; a power series takes about the square of this in symbols
_MOST_DIVISOR_WORK = 1 << 29  # entries of the table of products, summed over all the steps of a divisor
_ODD_FIELD_COST = 4  # of an entry, next to one in characteristic 2, where adding is a mere XOR


def require_small_ring(curve: BasedCurve) -> None:
    genus = curve.semigroup.genus
    gamma = curve.semigroup.gamma
    if genus > LARGEST_GENUS or gamma > LARGEST_GAMMA:
        raise AgcError(
            f"{curve.name} is too large to build: it has genus {genus} and least pole order {gamma}; "
            f"choose a curve within the limits of {LARGEST_GENUS} and {LARGEST_GAMMA}"
        )


def require_small_equation(name: str, rank: int, degree: int, spec: FieldSpec) -> None:
    """Refuse a general plane curve if its degrees in its two variables, of which `rank` is the lower, are too high."""
    if rank > _LARGEST_RANK or degree > _LARGEST_DEGREE or rank**4 * degree**2 * spec.slowdown > _MOST_EQUATION_WORK:
        raise AgcError(
            f"{name} is too large to build: its degrees in its two variables are {rank} and {degree}; "
            "choose an equation of lower degree"
        )


def require_few_singular_xs(name: str, rank: int, count: int) -> None:
    """Refuse a general plane curve that may be singular over too many values of x, in the algebraic closure."""
    most = isqrt(_LARGEST_SINGULAR_MATRIX // rank**3)
    if count > most:
        raise AgcError(
            f"{name} is too large to build: it has singular points or asymptotes on {count} parallel lines, and at "
            f"most {most} are allowed at its degree; choose an equation of lower degree"
        )


def require_small_space(curve: BasedCurve, size: int) -> None:
    """Refuse a divisor on a general plane curve if `size`, the degree of its poles and zeros together, is too high."""
    if size > _LARGEST_SPACE:
        raise AgcError(
            f"the divisor on {curve.name} has poles and zeros of degree {size}; keep them to {_LARGEST_SPACE} in all"
        )


def require_few_functions(curve: BasedCurve, dimension: int) -> None:
    if dimension > _LARGEST_DIMENSION:
        raise AgcError(
            f"the space on {curve.name} has the dimension {dimension}; lower the degree until it is at most "
            f"{_LARGEST_DIMENSION}"
        )


def require_short_functions(curve: BasedCurve, size: int) -> None:
    """Refuse a divisor if `size`, the degree of its poles and zeros away from the base point, is too high."""
    if size > _LONGEST_FUNCTION:
        raise AgcError(
            f"the divisor on {curve.name} has poles and zeros of degree {size} away from {curve.base}; "
            f"keep them to {_LONGEST_FUNCTION} in all"
        )


def require_writable(curve: BasedCurve, degree: int) -> None:
    """Refuse a basis whose fractions may have too high a degree in x."""
    if degree * curve.semigroup.gamma > _LONGEST_FUNCTION:
        raise AgcError(
            f"the basis on {curve.name} is too long to write out: its degree in {curve.variables[0]} may reach "
            f"{degree}, and at most {_LONGEST_FUNCTION // curve.semigroup.gamma} is allowed; "
            f"move more of the divisor's degree to {curve.base}, or take fewer points"
        )


def require_low_degree(degree: int) -> None:
    """Refuse a function whose numerator and denominator may have poles of too high a degree."""
    if degree > _LARGEST_FUNCTION_DEGREE:
        raise AgcError(
            f"the function is too large: as it is written, its degree may reach {degree}, and at most "
            f"{_LARGEST_FUNCTION_DEGREE} is allowed; take its factors one by one"
        )


def require_few_points(curve: BasedCurve, count: int) -> None:
    if count > MOST_POINTS:
        raise AgcError(
            f"{curve.name} is too large to build: it has {count} points; choose at most {MOST_POINTS} with points="
        )


def require_few_steps(curve: BasedCurve, steps: int) -> None:
    """Refuse too many steps. Each unit of a coefficient away from the base point is a pass over all the products."""
    gamma = curve.semigroup.gamma
    work_per_step = gamma * gamma * (2 * curve.semigroup.greatest + gamma)
    if curve.field.characteristic != 2:
        work_per_step *= _ODD_FIELD_COST
    most = min(MOST_POINTS, _MOST_DIVISOR_WORK // work_per_step)
    if steps > most:
        raise AgcError(
            f"G takes {steps} steps to build, and this curve allows at most {most}; "
            f"move more of its degree to {curve.base}"
        )


def require_listable(curve: BasedCurve) -> None:
    """Refuse a curve whose points are too many to print, or would take too long to find."""
    has_too_many = (known_point_count(curve) or 0) > _MOST_LISTED_POINTS
    is_slow_to_search = len(curve.coordinates) > 1 and curve.field.order > LARGEST_PLANE_FIELD
    if has_too_many or is_slow_to_search:
        raise AgcError(
            f"{curve.name} is too large to list; "
            f"choose at most {_MOST_LISTED_POINTS} points and {LARGEST_PLANE_FIELD} field elements"
        )
