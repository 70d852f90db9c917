"""This module makes a family of codes out of a curve's class."""

from __future__ import annotations

import inspect
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import partial

from agc.codes.base import Code
from agc.codes.families.curve_code import POSITION_KEYS, CurveCode, named_places, named_positions
from agc.codes.names import Family, NoSize, Options, spread
from agc.curves.base import Curve
from agc.geometry.based import BasedCurve
from agc.geometry.divisors import Divisor, Positions
from agc.support.errors import AgcError

SIZE_KEYS = ("m", "k", "g")  # a name is in lower case by now, so G= is g=
_NO_DEFAULT = inspect.Parameter.empty
_LARGEST_PARAMETER = 1 << 24  # far above any that a curve takes, so that its own check names what is wrong


@dataclass(frozen=True)
class CurveFamily(Family):
    curve_class: type[Curve]

    @classmethod
    def of(cls, curve_class: type[Curve], code_class: type[CurveCode] = CurveCode) -> CurveFamily:
        middle_example = curve_class.examples[len(curve_class.examples) // 2]
        return cls(curve_class.summary, middle_example, partial(_build, curve_class, code_class), curve_class)


def curve_of(curve_class: type[Curve], options: Options) -> BasedCurve:
    """Return the curve that a name gives, whatever its size keys say."""
    options.allow((*curve_class.parameters, *SIZE_KEYS, "d", *POSITION_KEYS, "dual"))
    signature = inspect.signature(curve_class).parameters
    required = [key for key in curve_class.parameters if key in signature and signature[key].default is _NO_DEFAULT]
    options.require(required, curve_class.examples)
    arguments: dict[str, int | str] = {
        key: options.integer(key, 0, _LARGEST_PARAMETER) if value_type is int else options.values[key]
        for key, value_type in curve_class.parameters.items()
        if key in options
    }
    return curve_class.named(arguments)


def _build(curve_class: type[Curve], code_class: type[CurveCode], options: Options) -> Code:
    curve = curve_of(curve_class, options)
    dual = bool(options.integer("dual", 0, 1, 0))
    if "d" in options and "d" not in curve_class.parameters:
        return _improved(curve_class, curve, options, dual)
    if options.one_of(*SIZE_KEYS) == "g":
        divisor = Divisor.parse(curve, options.values["g"])
    else:
        divisor = Divisor.one_point(curve, _multiple_of_q(curve_class, curve, options))
    positions = named_positions(_position_keys(curve_class, options), curve, divisor)
    # The words do not depend on the base point, but the encoders' bases do. So this choice must never change.
    choices = curve.choices_for(divisor.terms)
    codes = [_code(code_class, choice, divisor, dual, positions) for choice in choices]
    best, chosen = max(zip(codes, choices), key=lambda pair: pair[0].distance_bound)
    _drop_picked_base(best, chosen, curve)
    if best.k == 0:
        raise AgcError(f"{best.name} holds only the zero word; {'lower' if dual else 'raise'} the divisor's degree")
    if isinstance(best, CurveCode) and not best.is_one_point and "base" not in options:
        from agc.codes.families.curve_route import best_route

        best.distance_bound, best.route = best_route(best)
        best.gain_of_route = best.distance_bound - best.orders.order_bound
    return best


def _drop_picked_base(code: Code, chosen: BasedCurve, named: BasedCurve) -> None:
    """A base point that was picked is no part of the name."""
    for key in chosen.settings.keys() - named.settings.keys():
        del code.settings[key]


def _improved(curve_class: type[Curve], curve: BasedCurve, options: Options, dual: bool) -> Code:
    """Return the code of `d=`. With `G=`, it takes the first base point that gives the greatest dimension."""
    from agc.codes.families.curve_improved import DualOfImproved, ImprovedCode

    options.one_of("m", "k", "d")
    divisor = Divisor.parse(curve, options.values["g"]) if "g" in options else None
    avoided = divisor or Divisor({curve.base: 1})
    positions = named_positions(_position_keys(curve_class, options), curve, avoided)
    choices = curve.choices_for(divisor.terms) if divisor else [curve]
    choices = [choice for choice in choices if _position_of_base(choice, avoided, positions) is None]
    if not choices:
        raise AgcError("with d=, the base point cannot be a position; put it into G=, or leave it out of points=")
    distance = options.integer("d", 1, CurveCode(choices[0], avoided, positions=positions).n)
    best = max((ImprovedCode(choice, divisor, positions, distance) for choice in choices), key=lambda code: code.k)
    _drop_picked_base(best, best.curve, curve)
    if best.k == 0:
        raise AgcError(f"{best.name} holds only the zero word; lower d=, or raise the divisor's degree")
    return DualOfImproved(best) if dual else best


def _position_keys(curve_class: type[Curve], options: Options) -> Options:
    """Return the options that choose positions. A curve's parameter of the same name keeps its own meaning."""
    keys = [key for key in POSITION_KEYS if key in options and key not in curve_class.parameters]
    return Options(options.family, {key: options.values[key] for key in keys})


def _code(code_class: type[CurveCode], curve: BasedCurve, divisor: Divisor, dual: bool, positions: Positions) -> Code:
    position = _position_of_base(curve, divisor, positions)
    if position is None:
        return code_class(curve, divisor, dual, positions)
    from agc.codes.families.curve_with_base import CodeWithBase

    return CodeWithBase(curve, divisor, dual, positions, position)


def _position_of_base(curve: BasedCurve, divisor: Divisor, positions: Positions) -> int | None:
    may_hold_base = positions.places is not None or curve.base not in curve.at_infinity
    if may_hold_base and curve.base not in divisor:
        from agc.geometry.places import place_names

        names = place_names(curve)
        evaluated = [names[index] for index in positions.indices(curve, divisor)]
        if curve.base in evaluated:
            return evaluated.index(curve.base)
    return None


def _multiple_of_q(curve_class: type[Curve], curve: BasedCurve, options: Options) -> int:
    """Return the m of the divisor m Q: as given, or the least that has the given dimension k."""
    if options.values.get("m") == "0":  # the one divisor that leaves Q free to be a position
        return 0
    q = Divisor.one_point(curve, 1)
    if curve.base not in q and "m" in options:  # the ring at Q is not needed, and may be too large to build
        places = named_places(_position_keys(curve_class, options), curve, q)
        return options.integer("m", 0, len(Positions(places).indices(curve, q)) + 2 * curve.genus - 1)
    if curve.base not in q:
        others = {key: value for key, value in options.values.items() if key != "base"}
        curve = curve_of(curve_class, Options(options.family, others))
    places = named_places(_position_keys(curve_class, options), curve, q)
    orders = CurveCode(curve, q, positions=Positions(places)).orders
    largest = orders.n + 2 * orders.ring.genus - 1  # from here on the code is the whole space

    def least_m(k: int) -> int:
        return bisect_left(range(largest), k, key=lambda m: replace(orders, limit=m).k)

    if "m" in options:
        return options.integer("m", 0, largest)
    if "k" in options:
        return least_m(options.integer("k", 1, orders.n))
    dimensions = spread(range(1, max(orders.n, 2)))
    raise NoSize(f"{curve.name} needs m=, k= or G=", [options.name_with(m=least_m(k)) for k in dimensions])
