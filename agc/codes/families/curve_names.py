"""Makes a family of codes out of a curve's class."""

import inspect
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import partial

from agc.codes.families.curve_code import CurveCode
from agc.codes.names import Family, NoSize, Options, spread
from agc.curves.base import Curve
from agc.geometry.divisors import Divisor

SIZE_KEYS = ("m", "k", "g")


@dataclass(frozen=True)
class CurveFamily(Family):
    curve_class: type[Curve]

    @classmethod
    def of(cls, curve_class: type[Curve], code_class: type[CurveCode] = CurveCode) -> "CurveFamily":
        examples = curve_class.examples
        return cls(
            curve_class.summary, examples[len(examples) // 2], partial(_build, curve_class, code_class), curve_class
        )


def curve_of(kind: type[Curve], options: Options) -> Curve:
    options.allow((*kind.parameters, *SIZE_KEYS, "dual"))
    signature = inspect.signature(kind).parameters
    options.require(
        [key for key in kind.parameters if signature[key].default is inspect.Parameter.empty], kind.examples
    )
    given = {key: value_type for key, value_type in kind.parameters.items() if key in options}
    return kind(
        **{key: options.integer(key, 0, 1 << 24) if t is int else options.values[key] for key, t in given.items()}
    )


def _build(kind: type[Curve], code_class: type[CurveCode], options: Options) -> CurveCode:
    curve = curve_of(kind, options)
    dual = bool(options.integer("dual", 0, 1, 0))
    if options.one_of(*SIZE_KEYS) == "g":
        divisor = Divisor.parse(curve, options.values["g"])
    else:
        divisor = Divisor.one_point(curve, _multiple(curve, options))
    codes = [code_class(candidate, divisor, dual) for candidate in curve.alternatives()]
    best = max(codes, key=lambda code: code.distance_bound)
    for key in best.curve.settings.keys() - curve.settings.keys():
        del best.settings[key]  # a base point that was picked is no part of the name
    return best


def _multiple(curve: Curve, options: Options) -> int:
    """m, as given or as the least of dimension k."""
    at_q = type(curve)() if curve.base != curve.at_infinity[0] else curve
    orders = CurveCode(at_q, Divisor.one_point(at_q, 0)).orders
    highest = orders.n + 2 * orders.ring.genus - 1  # from here on the code is the whole space

    def least_m(k: int) -> int:
        return bisect_left(range(highest), k, key=lambda m: replace(orders, limit=m).k)

    if "m" in options:
        return options.integer("m", 0, highest)
    if "k" in options:
        return least_m(options.integer("k", 1, orders.n))
    stem = ",".join(f"{key}={value}" for key, value in options.values.items())
    names = [f"{options.family}:{stem},m={least_m(k)}".replace(":,", ":") for k in spread(range(1, max(orders.n, 2)))]
    raise NoSize(f"{curve.name} needs m=, k= or G=", names)
