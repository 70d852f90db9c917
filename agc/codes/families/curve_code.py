"""This module holds the code of a divisor on any curve, and reads and writes its keys `points=` and `scale=`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from agc.algebra.semigroups import PoleOrders
from agc.codes.base import ENCODERS, Code, Encoder, written
from agc.codes.names import Options, Settings, written_positions
from agc.decoders.structures import CurveStructure, OnePointStructure
from agc.geometry.based import BasedCurve
from agc.geometry.divisors import USUAL, Divisor, Positions, places_outside, with_indices
from agc.geometry.orders import CodeOrders
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.codes.families.curve_basis import CurveBasis
    from agc.codes.families.curve_route import Leg
    from agc.encoders.systematic import Systematic
    from agc.geometry.modules import Module
    from agc.geometry.reduction import Reduction
    from agc.support.arrays import Integers, Symbols


POSITION_KEYS = ("points", "scale")
_ALL = "all"


class CurveCode(Code):
    """Its words are the values, at rational points outside the divisor G, of the functions whose poles G allows.

    With `dual`, it is the differential code instead: the residues of differentials, which form the dual of that.
    """

    encoder_names = ENCODERS
    route: Sequence[Leg] = ()  # the way that voting takes, unless it stays at the base point

    def __init__(self, curve: BasedCurve, divisor: Divisor, dual: bool = False, positions: Positions = USUAL) -> None:
        """The base point is not among the positions. The dimension may turn out to be 0."""
        self.curve = curve
        self.divisor = divisor
        self.dual = dual
        self.positions = positions
        self.family = curve.family
        self.field_spec = curve.field
        self.semigroup = curve.semigroup
        self.m = divisor.at_base(curve)  # the coefficient of the base point in G
        self.is_one_point = not divisor.away_from_base(curve)
        closed_form = curve.closed_form() if self.is_one_point and positions.places is None else None
        self.has_closed_form = closed_form is not None
        evaluation_orders, self.fibre_count = self._pole_orders(closed_form)
        self.orders = evaluation_orders.dual() if dual else evaluation_orders
        self.n = self.orders.n
        self.k = self.orders.k
        self.settings = curve_settings(curve, divisor, dual, positions, self.n)
        self.designed_distance = goppa_bound(curve, divisor, dual, self.n)
        self.distance_bound = max(self.designed_distance, self.orders.order_bound)

    @property
    def genus(self) -> int:
        return self.semigroup.genus

    def _pole_orders(self, closed_form: tuple[PoleOrders, int] | None) -> tuple[CodeOrders, int]:
        """Return the pole orders of the evaluation code, and how many values x takes on its points.

        A closed form needs no tables.
        """
        if closed_form:
            vanishing, fibre_count = closed_form
            return CodeOrders(self.semigroup, self.semigroup, vanishing, self.m), fibre_count
        module = self.reduction.module
        if len(module.xs) == 0:
            raise AgcError(
                f"{self.curve.name} has no rational point left to evaluate at; choose another curve or divisor"
            )
        basis = PoleOrders.of((module.orders + module.floor).tolist())
        vanishing = PoleOrders.of((self.reduction.eta_orders() + module.floor).tolist())
        return CodeOrders(self.semigroup, basis, vanishing, self.m), len(set(module.xs.tolist()))

    def positions_for(self, divisor: Divisor) -> Positions:
        """Return its positions as another divisor needs them, whose usual ones may differ."""
        places = (self.divisor.terms.keys() | divisor.terms.keys()) - set(self.curve.at_infinity)
        if all((place in divisor) == (place in self.divisor) for place in places):
            return self.positions
        return Positions(tuple(self.positions.indices(self.curve, self.divisor)), self.positions.scale)

    def with_divisor(self, curve: BasedCurve, divisor: Divisor, dual: bool) -> CurveCode:
        """Return another code on the same positions. The curve may differ in its base point."""
        divisor = Divisor({place: coefficient for place, coefficient in divisor.terms.items() if coefficient})
        return CurveCode(curve, divisor, dual, self.positions_for(divisor))

    @lazy
    def improvement(self) -> tuple[str, int] | None:
        """Return the name and dimension of the improved code with its distance bound, if that is larger."""
        curve, distance = self.curve, self.distance_bound
        if distance > 2 * self.genus or self.orders.least_bound:  # from there on, the terms fall as the orders rise
            return None
        improved = (self.orders.dual() if self.dual else self.orders).improved(distance)
        if improved.k <= self.k:
            return None
        divisor = Divisor(self.divisor.terms | {curve.base: improved.highest or 1})
        size = {} if self.is_one_point and curve.base in curve.at_infinity[:1] else {"G": str(divisor)}
        settings = curve_settings(curve, divisor, False, self.positions, self.n, {**size, "d": distance})
        return written(self.family, settings), improved.k

    def facts(self) -> dict[str, str]:
        from agc.codes.families.curve_facts import facts

        return facts(self)

    def figures(self) -> dict[str, object]:
        return {
            "genus": self.genus,
            "order_bound": self.distance_bound if self.route else self.orders.order_bound,
            "improved": self.improvement and dict(zip(("code", "k"), self.improvement)),
            "multiplications": self.orders.multiplications(self.fibre_count),
            "semigroup": sorted(self.semigroup.least),
        }

    def curve_basis(self) -> CurveBasis:
        return self._basis

    @lazy
    def _basis(self) -> CurveBasis:
        from agc.codes.families.curve_basis import CurveBasis

        return CurveBasis(self, self.positions)

    def structures(self) -> list[object]:
        structures: list[object] = [
            CurveStructure(
                ring=lambda: self.ring,
                module=lambda: self.module,
                dual_module=lambda: self.reduction.module if self.dual else self.reduction.differentials(),
                message_orders=lambda: self._message_orders,
                evaluate=lambda messages: self._evaluation.encode(messages),
                orders=self.orders,
                name_of=lambda order: self._basis.name_of(order),
                name_in_ring=self._name_in_ring,
                route=lambda: [leg.tables(self.distance_bound) for leg in self.route],
            )
        ]
        if self.is_one_point and not self.dual and self.m < self.n:  # from n on, different functions share a word
            structures.append(OnePointStructure(self.semigroup, self.m, lambda: self.ring, self._word_of_one))
        return structures

    def _name_in_ring(self, order: int) -> str:
        return self.curve.show(self.curve.monomial_of_order(order))

    def _word_of_one(self) -> Symbols:
        return self.arithmetic.array(self.positions.scale or [1] * self.n)

    @lazy
    def reduction(self) -> Reduction:
        from agc.geometry.reduction import Reduction

        return Reduction(self.curve, self.divisor, self.positions)

    @property
    def ring(self) -> Module:
        return self.reduction.ring

    @lazy
    def module(self) -> Module:
        """Return the functions or differentials whose words make the code, with any pole order at the base point."""
        return self.reduction.differentials() if self.dual else self.reduction.module

    @lazy
    def _message_orders(self) -> Integers:
        """Return the pole orders of the monomials that a message may use, as indices into the module's arrays."""
        import numpy as np

        floor = self.module.floor  # first, since it refuses a code that is too large
        return np.array(self.orders.message) - floor

    @lazy
    def systematic(self) -> Systematic:
        from agc.algebra.programs import Program
        from agc.encoders.systematic import ByProgram
        from agc.support.cache import tables

        def build() -> list[Symbols | Integers]:
            from agc.encoders.evaluation import systematic_program

            information, program = systematic_program(self.module, self._message_orders[-1])
            return [information, *program]

        information, *program = tables(f"encoder {self.name} {self.curve.cache_key}", build)
        return ByProgram(self.arithmetic, self.n, information, Program(*program))

    @lazy
    def _evaluation(self) -> Encoder:
        from agc.encoders.evaluation import Evaluation

        return Evaluation(self.module, self._message_orders)

    @lazy
    def _fast(self) -> Encoder:
        from agc.encoders.evaluation import Fast

        return Fast(self.module, self._message_orders)

    def _other_encoder(self, name: str) -> Encoder:
        return self._fast if name == "fast" else self._evaluation


def named_places(options: Options, curve: BasedCurve, divisor: Divisor) -> tuple[int, ...] | None:
    """Return `Positions.places`, which is None for the usual places however they are named."""
    if "points" not in options:
        return None
    from agc.geometry.places import place_names

    names = place_names(curve)
    if options.values["points"] == _ALL:
        places = places_outside(curve, divisor, with_infinity=True)
    else:
        numbered = Options(options.family, {"points": with_indices(curve, options.values["points"])})
        places = numbered.positions("points", len(names))
    for index in places:
        if names[index] in divisor:
            raise AgcError(f"{index} in points= is {names[index]}, which is in G; leave it out of one of them")
    return None if places == USUAL.indices(curve, divisor) else tuple(places)


def named_positions(options: Options, curve: BasedCurve, divisor: Divisor) -> Positions:
    places = named_places(options, curve, divisor)
    if "scale" not in options:
        return Positions(places)
    scale = options.numbers("scale", curve.field.order)
    n = len(Positions(places).indices(curve, divisor))
    if 0 in scale:
        raise AgcError(f"scale= has a factor 0, which would lose a symbol; use 1 to {curve.field.order - 1}")
    if len(scale) != n:
        raise AgcError(f"scale= has {len(scale)} factors for {n} positions; give one for each")
    return Positions(places, None if set(scale) == {1} else tuple(scale))


def curve_settings(
    curve: BasedCurve,
    divisor: Divisor,
    dual: bool,
    positions: Positions,
    n: int,
    size: Mapping[str, object] | None = None,
) -> Settings:
    """Return the keys of the canonical name of a code of length n. Those of `size` stand in place of the divisor's."""
    settings: Settings = {**curve.settings, **(size or divisor.setting(curve, n))}
    if positions.places is not None:
        is_all = list(positions.places) == places_outside(curve, divisor, with_infinity=True)
        settings["points"] = _ALL if is_all else written_positions(positions.places)
    if positions.scale is not None:
        settings["scale"] = written_positions(positions.scale)
    return settings | {"dual": 1} if dual else settings


def goppa_bound(curve: BasedCurve, divisor: Divisor, dual: bool, n: int) -> int:
    """Return the designed distance of a code of length n."""
    return max(divisor.degree - 2 * curve.genus + 2 if dual else n - divisor.degree, 1)
