"""These functions return what `params` says about a code on a curve."""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING

from agc.algebra.formulas import equation_as_read
from agc.codes.families.curve_basis import listing
from agc.codes.families.curve_code import CurveCode
from agc.geometry.based import BasedCurve, known_point_count

if TYPE_CHECKING:
    from agc.codes.families.curve_with_base import CodeWithBase

_MOST_GAPS_LISTED = 64  # so many fill a few lines


def facts(code: CurveCode) -> dict[str, str]:
    multiplications = code.orders.multiplications(code.fibre_count)
    counts = ", ".join(f"{encoder} {count}" for encoder, count in multiplications.items())
    return {
        **_of_bound(code),
        **_of_curve(code),
        **code.curve_basis().facts(),
        "multiplications": f"to encode a word: {counts}",
    }


def _of_bound(code: CurveCode) -> dict[str, str]:
    """Return how the code comes by its bound, if not in the usual way, and any larger code that has the same."""
    found = {}
    if code.route:
        places = ", then at ".join(place for place, _ in groupby(leg.code.curve.base for leg in code.route))
        found["voting"] = f"at {places}; at {code.curve.base} alone the order bound is {code.orders.order_bound}"
    if left_out := sorted(code.orders.left_out):
        orders = listing(left_out, len(left_out), _MOST_GAPS_LISTED)
        found["left out"] = f"{orders} (pole orders that would lower the order bound)"
    if code.improvement:
        name, k = code.improvement
        found["improved code"] = f"{name} has k = {k}, and a distance of at least {code.distance_bound} too"
    return found


def facts_with_base(code: CodeWithBase) -> dict[str, str]:
    at_base = f"position {code.position} is {code.curve.base}, and holds a multiple of the coefficient of order 0"
    return {**_of_curve(code), **code.curve_basis().facts(), "base point": at_base}


def equation_facts(curve: BasedCurve) -> dict[str, str]:
    """Return the equation, and for one that the user wrote, also how it was read."""
    if curve.family != "curve":
        return {"curve": curve.equation}
    from agc.algebra.field_arithmetic import field_of

    as_read = equation_as_read(str(curve.settings["f"]), "xy", field_of(curve.field))
    return {"curve": curve.equation, "read as": as_read}


def _of_curve(code: CurveCode | CodeWithBase) -> dict[str, str]:
    curve = code.curve
    semigroup = curve.semigroup
    gaps = (order for order in range(semigroup.greatest) if order not in semigroup)
    at_infinity = len(curve.at_infinity)
    divisor = f"{code.divisor}, of degree {code.divisor.degree}"
    generators = ", ".join(map(str, semigroup.generators))
    return {
        **equation_facts(curve),
        "genus": str(curve.genus),
        "rational points": f"{_affine_count(curve) + at_infinity}, of which {at_infinity} at infinity",
        "divisor": f"{divisor}; the differential code" if code.dual else divisor,
        "semigroup": f"<{generators}> (their sums are the pole orders at {curve.base})",
        "gaps": f"{listing(gaps, curve.genus, _MOST_GAPS_LISTED)} (pole orders that no function has)",
    }


def _affine_count(curve: BasedCurve) -> int:
    if count := known_point_count(curve):
        return count
    from agc.geometry.places import rational_points

    return len(rational_points(curve))
