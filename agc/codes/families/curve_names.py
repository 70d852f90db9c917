"""Makes a family of codes out of a curve's class."""

from __future__ import annotations

import inspect
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import partial

from agc.codes.families.curve_code import CurveCode
from agc.codes.names import Family, NoSize, Options, spread
from agc.curves.base import Curve
from agc.geometry.divisors import Divisor

SIZE_KEYS = ("m", "k", "g")  # a name is in lower case by now, so G= is g=
_LARGEST_PARAMETER = 1 << 24  # far above any that a curve takes, so that its own check names what is wrong


@dataclass(frozen=True)
class CurveFamily(Family):
    curve_class: type[Curve]

    @classmethod
    def of(cls, curve_class: type[Curve], code_class: type[CurveCode] = CurveCode) -> CurveFamily:
        middle_example = curve_class.examples[len(curve_class.examples) // 2]
        return cls(curve_class.summary, middle_example, partial(_build, curve_class, code_class), curve_class)


def curve_of(curve_class: type[Curve], options: Options) -> Curve:
    """The curve that a name gives, whatever its size keys say."""
    options.allow((*curve_class.parameters, *SIZE_KEYS, "dual"))
    signature = inspect.signature(curve_class).parameters
    required = [key for key in curve_class.parameters if signature[key].default is inspect.Parameter.empty]
    options.require(required, curve_class.examples)
    arguments = {
        key: options.integer(key, 0, _LARGEST_PARAMETER) if value_type is int else options.values[key]
        for key, value_type in curve_class.parameters.items()
        if key in options
    }
    return curve_class(**arguments)


def _build(curve_class: type[Curve], code_class: type[CurveCode], options: Options) -> CurveCode:
    curve = curve_of(curve_class, options)
    dual = bool(options.integer("dual", 0, 1, 0))
    if options.one_of(*SIZE_KEYS) == "g":
        divisor = Divisor.parse(curve, options.values["g"])
    else:
        divisor = Divisor.one_point(curve, _multiple_of_q(curve, options))
    # The words do not depend on the base point, but the order bound does.
    codes = [code_class(alternative, divisor, dual) for alternative in curve.alternatives()]
    best = max(codes, key=lambda code: code.distance_bound)
    for key in best.curve.settings.keys() - curve.settings.keys():
        del best.settings[key]  # a base point that was picked is no part of the name
    return best


def _multiple_of_q(curve: Curve, options: Options) -> int:
    """The m of the divisor m Q: as given, or the least that has the given dimension k."""
    based_at_q = curve if curve.base == curve.at_infinity[0] else _without_base_key(curve, options)
    orders = CurveCode(based_at_q, Divisor.one_point(based_at_q, 0)).orders
    largest = orders.n + 2 * orders.ring.genus - 1  # from here on the code is the whole space

    def least_m(k: int) -> int:
        return bisect_left(range(largest), k, key=lambda m: replace(orders, limit=m).k)

    if "m" in options:
        return options.integer("m", 0, largest)
    if "k" in options:
        return least_m(options.integer("k", 1, orders.n))
    dimensions = spread(range(1, max(orders.n, 2)))
    raise NoSize(f"{curve.name} needs m=, k= or G=", [options.name_with(m=least_m(k)) for k in dimensions])


def _without_base_key(curve: Curve, options: Options) -> Curve:
    """The same curve at its first point at infinity, which is its base unless `base=` says otherwise."""
    others = {key: value for key, value in options.values.items() if key != "base"}
    return curve_of(type(curve), Options(options.family, others))
