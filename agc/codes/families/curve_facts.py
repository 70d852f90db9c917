"""What `params` says about a code on a curve."""

from collections.abc import Iterable
from itertools import islice, takewhile

from agc.algebra.notation import power
from agc.algebra.semigroups import PoleOrders
from agc.codes.families.curve_code import CurveCode

_MOST_LISTED = 64


def _listing(items: Iterable[object], count: int, most: int = _MOST_LISTED) -> str:
    shown = ", ".join(map(str, islice(items, most)))
    return f"{shown}, ... ({count} in all)" if count > most else shown or "none"


def _generators(semigroup: PoleOrders) -> list[int]:
    found = [semigroup.gamma]
    for order in sorted(semigroup.least)[1:]:
        if not any(order - generator in semigroup for generator in found):
            found.append(order)
    return found


def _basis(code: CurveCode) -> dict[str, str]:
    curve, orders, gamma = code.curve, code.orders, code.semigroup.gamma
    x = curve.variables[0]
    members = takewhile(lambda order: order <= min(orders.limit, orders.vanishing.greatest), orders.module)
    message = (order for order in members if order in orders.classes[order % gamma])

    def name(order: int) -> str:
        kind = order % gamma
        degree = (order - orders.module.least[kind]) // gamma
        if code.is_one_point and not code.dual:
            first, *rest = curve.basis_by_class[kind]
            return curve.show((first + degree, *rest))
        return f"{power(x, degree)} {'w' if code.dual else 'f'}{kind}".strip()

    facts = {"basis": _listing(map(name, message), code.k, 40)}
    if code.dual:
        facts["where"] = "w0, w1, ... are the least differentials in each class of valuations"
    elif not code.is_one_point:
        is_small = code.reduction.is_small
        formulas = (
            _formulas(code) if is_small else [f"a function of pole order {order}" for order in orders.module.least]
        )
        facts["where"] = "\n".join(f"f{kind} = {formula}" for kind, formula in enumerate(formulas))
    return facts


def _formulas(code: CurveCode) -> list[str]:
    from agc.algebra.notation import element, linear_combination

    curve, field, gamma = code.curve, code.arithmetic, code.semigroup.gamma

    def monomial(order: int) -> str:
        first, *rest = curve.basis_by_class[order % gamma]
        return curve.show((first + (order - code.semigroup.least[order % gamma]) // gamma, *rest)) if order else ""

    formulas = []
    for numerator, denominator in code.reduction.fractions():
        above = linear_combination(
            field, [(numerator[order], monomial(order)) for order in numerator.nonzero()[0].tolist()]
        )
        x = curve.variables[0]
        below = " ".join(power(f"({x} - {element(field, a)})" if a else x, e) for a, e in denominator.items())
        formulas.append(f"({above}) / ({below})" if below else above)
    return formulas


def facts(code: CurveCode) -> dict[str, str]:
    curve, semigroup = code.curve, code.semigroup
    gaps = (order for order in range(semigroup.greatest) if order not in semigroup)
    in_divisor = sum(1 for name, count in code.divisor.terms.items() if name not in curve.at_infinity)
    at_infinity = len(curve.at_infinity)
    counts = code.orders.multiplications(code.fibre_count)
    return {
        "curve": curve.equation,
        "genus": str(code.genus),
        "rational points": f"{code.n + in_divisor + at_infinity}, of which {at_infinity} at infinity",
        "divisor": f"{code.divisor}, of degree {code.divisor.degree}"
        + ("; the differential code" if code.dual else ""),
        "semigroup": f"<{', '.join(map(str, _generators(semigroup)))}> at {curve.base}",
        "gaps": _listing(gaps, code.genus),
        **_basis(code),
        "multiplications": ", ".join(f"{encoder} {count}" for encoder, count in counts.items()),
    }
