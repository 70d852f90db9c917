"""What `params` says about a code on a curve."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice, takewhile

from agc.algebra.notation import element, linear_combination, power
from agc.algebra.semigroups import PoleOrders
from agc.codes.families.curve_code import CurveCode

# So many fill a few lines each.
_MOST_GAPS_LISTED = 64
_MOST_FUNCTIONS_LISTED = 40


def facts(code: CurveCode) -> dict[str, str]:
    curve = code.curve
    semigroup = code.semigroup
    gaps = (order for order in range(semigroup.greatest) if order not in semigroup)
    at_infinity = len(curve.at_infinity)
    affine_in_divisor = sum(1 for place in code.divisor.terms if place not in curve.at_infinity)
    divisor = f"{code.divisor}, of degree {code.divisor.degree}"
    multiplications = code.orders.multiplications(code.fibre_count)
    return {
        "curve": curve.equation,
        "genus": str(code.genus),
        "rational points": f"{code.n + affine_in_divisor + at_infinity}, of which {at_infinity} at infinity",
        "divisor": f"{divisor}; the differential code" if code.dual else divisor,
        "semigroup": f"<{', '.join(map(str, _generators(semigroup)))}> at {curve.base}",
        "gaps": _listing(gaps, code.genus, _MOST_GAPS_LISTED),
        **_basis(code),
        "multiplications": ", ".join(f"{encoder} {count}" for encoder, count in multiplications.items()),
    }


def _listing(items: Iterable[object], count: int, most: int) -> str:
    shown = ", ".join(map(str, islice(items, most)))
    if count > most:
        return f"{shown}, ... ({count} in all)"
    return shown or "none"


def _generators(semigroup: PoleOrders) -> list[int]:
    """The members that are no sum of two others."""
    found = [semigroup.gamma]
    for order in sorted(semigroup.least)[1:]:
        if not any(order - generator in semigroup for generator in found):
            found.append(order)
    return found


def _basis(code: CurveCode) -> dict[str, str]:
    """The functions of the message, and what any names among them stand for."""
    curve = code.curve
    orders = code.orders
    gamma = code.semigroup.gamma
    # One by one, since a closed form may have millions and only the first are shown.
    members = takewhile(lambda order: order <= min(orders.limit, orders.vanishing.greatest), orders.module)
    in_message = (order for order in members if order in orders.classes[order % gamma])

    def name(order: int) -> str:
        if code.is_one_point and not code.dual:
            return curve.show(curve.monomial_of_order(order))
        residue = order % gamma
        degree = (order - orders.module.least[residue]) // gamma
        return f"{power(curve.variables[0], degree)} {'w' if code.dual else 'f'}{residue}".strip()

    facts = {"basis": _listing(map(name, in_message), code.k, _MOST_FUNCTIONS_LISTED)}
    if code.dual:
        facts["where"] = "w0, w1, ... are the least differentials in each class of valuations"
    elif not code.is_one_point:
        facts["where"] = "\n".join(f"f{residue} = {formula}" for residue, formula in enumerate(_formulas(code)))
    return facts


def _formulas(code: CurveCode) -> list[str]:
    """The basis of the module over F[x], each element as a fraction if the divisor is small enough to find one."""
    if not code.reduction.is_small:
        return [f"a function of pole order {order}" for order in code.orders.module.least]
    curve = code.curve
    field = code.arithmetic
    x = curve.variables[0]
    formulas = []
    for numerator, denominator in code.reduction.fractions():
        orders = numerator.nonzero()[0].tolist()
        terms = [(numerator[order], curve.show(curve.monomial_of_order(order)) if order else "") for order in orders]
        above = linear_combination(field, terms)
        factors = {f"({x} - {element(field, root)})" if root else x: count for root, count in denominator.items()}
        below = " ".join(power(factor, count) for factor, count in factors.items())
        formulas.append(f"({above}) / ({below})" if below else above)
    return formulas
