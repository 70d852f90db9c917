"""How large a curve may be for its tables to be built. Closed forms have no such limits."""

from agc.geometry.presentation import Presentation
from agc.support.errors import AgcError

MOST_POINTS = 5000
LARGEST_GENUS = 1024
LARGEST_GAMMA = 64
LARGEST_PLANE_FIELD = 4999
_MOST_LISTED = 1 << 18
_MOST_DIVISOR_WORK = 1 << 29


def require_small_ring(curve: Presentation) -> None:
    genus, gamma = curve.semigroup.genus, curve.semigroup.gamma
    if genus > LARGEST_GENUS or gamma > LARGEST_GAMMA:
        raise AgcError(
            f"{curve.name} is too large to build: it has genus {genus} and least pole order {gamma}; "
            f"choose a curve within the limits of {LARGEST_GENUS} and {LARGEST_GAMMA}"
        )


def require_few_points(curve: Presentation, count: int) -> None:
    if count > MOST_POINTS:
        raise AgcError(
            f"{curve.name} is too large to build: it has {count} points; choose one with at most {MOST_POINTS}"
        )


def require_few_steps(curve: Presentation, steps: int) -> None:
    """Each unit of a coefficient away from the base point costs one pass over the table of products."""
    gamma = curve.semigroup.gamma
    table = gamma * gamma * (2 * curve.semigroup.greatest + gamma)
    most = min(MOST_POINTS, _MOST_DIVISOR_WORK // (table * (1 if curve.field.characteristic == 2 else 4)))
    if steps > most:
        raise AgcError(
            f"G takes {steps} steps to build, and this curve allows at most {most}; "
            f"move more of its degree to {curve.base}"
        )


def require_listable(curve: Presentation) -> None:
    """Points are found by trying every pair of coordinates."""
    known = curve.closed_form()
    count = known[0].genus - curve.semigroup.genus if known else 0
    if count > _MOST_LISTED or (len(curve.coordinates) > 1 and curve.field.order > LARGEST_PLANE_FIELD):
        raise AgcError(
            f"{curve.name} is too large to list; "
            f"choose at most {_MOST_LISTED} points and {LARGEST_PLANE_FIELD} field elements"
        )
