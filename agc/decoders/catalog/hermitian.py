"""These classes say what Kampf's decoders of a single word claim: `division`, `basis` and `power`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from agc.decoders.base import NOTHING, Decodable, Decoder, half_distance
from agc.decoders.kampf.reach import JointReach, basic_radius, clifford_radius
from agc.decoders.structures import CheckStructure, CurveStructure, OnePointStructure
from agc.support.errors import AgcError
from agc.support.layout import counted
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch, Corrector
    from agc.decoders.kampf.division.algorithm import DivisionTables
    from agc.decoders.kampf.residues import Orbits

# A batch of this many symbols is taken for a part of a long job, which repays compiling bulk.py.
_FEWEST_BULK_SYMBOLS = 1 << 17
# On a smaller curve the fibres fill less than a vector, and on the line there are none.
_LEAST_BULK_Q = 7
# Every combination of the basis is evaluated at every point. So many values take a fraction of a second, and some
# tens of megabytes.
_MOST_VALUES = 1 << 23
# Each further power costs a row of syndromes, and gains less than the one before.
_MOST_POWERS = 32


class Division(Decoder):
    """The thesis gives no chance of failure between its guarantee and its radius, and none is known."""

    name = "division"
    needs = (CheckStructure, CurveStructure)
    can_trace = True

    def __init__(self, code: Decodable) -> None:
        super().__init__(code)
        self._structure = code.structure(CheckStructure)

    def radius_with(self, erasures: int) -> int:
        """The key equation sees only the designed distance, even where the true one is greater."""
        by_key_equation = max(half_distance(self.code.designed_distance, erasures), 0)
        return min(super().radius_with(erasures), by_key_equation)

    def guarantee_with(self, erasures: int) -> int:
        semigroup = self._structure.semigroup
        proven = [0, basic_radius(semigroup, self._structure.max_check_order, erasures)]
        if erasures == 0:
            proven.append(clifford_radius(semigroup.gamma, self.code.designed_distance))
        return min(max(proven), self.radius_with(erasures))

    @lazy
    def tables(self) -> DivisionTables:
        from agc.decoders.kampf.division.algorithm import DivisionTables

        structure = self._structure
        return DivisionTables(structure.checks(), structure.max_check_order, self.code.distance_bound)

    def build(self) -> Corrector:
        from agc.decoders.kampf.division import extension

        return partial(extension.decode, self.tables, partial(self._decode_basic, is_exact=True), self.radius_with)

    def build_shortcut(self) -> Corrector:
        """Return a quick corrector for `auto`, which may give up: it has no extension, and ends divisions early."""
        return partial(self._decode_basic, is_exact=False)

    @lazy
    def _orbits(self) -> Orbits:
        from agc.decoders.kampf.residues import Orbits

        return Orbits.of(self.tables.checks)

    def _decode_basic(self, batch: Batch, is_exact: bool) -> None:
        is_bulk = batch.words.size >= _FEWEST_BULK_SYMBOLS and batch.trace is None
        if is_bulk and self.tables.checks.monomials.q >= _LEAST_BULK_Q:
            from agc.decoders.kampf.division import bulk

            bulk.decode(self.tables, self._orbits, batch, is_exact)
        else:
            from agc.decoders.kampf.division import algorithm

            algorithm.decode(self.tables, batch, is_exact)


class SolutionBasis(Decoder):
    """The thesis gives no chance of failure past the guarantee, and none is known."""

    name = "basis"
    note = "searches all solutions of the key equation"
    needs = (CheckStructure, CurveStructure)
    can_trace = True

    def __init__(self, code: Decodable, radius: int | None = None) -> None:
        """Without a radius, it searches one error past half the distance."""
        super().__init__(code)
        self._structure = code.structure(CheckStructure)
        self._radius = code.radius + 1 if radius is None else radius
        self._largest_basis = 1
        while code.field_spec.order**self._largest_basis * code.n <= _MOST_VALUES:
            self._largest_basis += 1
        cure = "use auto" if radius is None else "choose a smaller radius"
        errors = counted(self._radius, "error")
        if self._radius >= code.distance_bound:
            raise AgcError(f"the syndromes of {code.name} do not determine the values of {errors}; {cure}")
        if self._usual_size() > self._largest_basis:
            raise AgcError(f"the key equation of {code.name} has too many solutions to search for {errors}; {cure}")

    def _usual_size(self) -> int:
        """Return the size of the basis at the radius: equation 6.2."""
        semigroup = self._structure.semigroup
        equations = semigroup.count(self._structure.max_check_order - semigroup.member(self._radius))
        return self._radius + 1 - equations

    def with_radius(self, radius: int) -> Decoder:
        return SolutionBasis(self.code, radius) if radius > self._radius else super().with_radius(radius)

    def radius_with(self, erasures: int) -> int:
        """Two erasures cost one error. With them, the errors must stay fewer than the distance."""
        errors = min(self._radius - (erasures + 1) // 2, self.code.distance_bound - 1 - erasures)
        return max(errors, NOTHING)

    def guarantee_with(self, erasures: int) -> int:
        proven = basic_radius(self._structure.semigroup, self._structure.max_check_order, erasures)
        return min(proven if erasures else max(proven, 0), self.radius_with(erasures))

    def build(self) -> Corrector:
        from agc.decoders.kampf.solution_basis import BasisTables, decode

        structure = self._structure
        distance = self.code.distance_bound
        tables = BasisTables(structure.checks(), structure.max_check_order, distance, self._largest_basis)
        return partial(decode, tables, self.radius_with)


class Power(Decoder):
    """The powers of a word are not independent, as equation 6.8 assumes rows to be. So no estimate is given."""

    name = "power"
    needs = (CheckStructure, OnePointStructure)
    can_trace = True

    def __init__(self, code: Decodable) -> None:
        super().__init__(code)
        self._checks = code.structure(CheckStructure)
        self._functions = code.structure(OnePointStructure)
        if code.k == 1:
            raise AgcError(f"the words of {code.name} are constant, so their powers add nothing; use auto")
        self.reach = self._furthest_reach()
        powers = len(self.reach.max_check_orders)
        if powers == 1 or self.reach.radius() <= code.radius:
            raise AgcError(
                f"the rate of {code.name} is too high for power decoding to gain on its radius of {code.radius}; "
                "use auto, or a code of lower rate"
            )
        self.note = f"with {powers} powers of the word; a tie fails"

    def _furthest_reach(self) -> JointReach:
        """Return the reach with the fewest powers that reach furthest.

        Each power lies in a code with m checks fewer.
        """
        checks = self._checks
        most_powers = min(self.code.field_spec.order - 1, _MOST_POWERS)  # after Q - 1 of them they repeat
        orders = range(checks.max_check_order, -1, -self._functions.max_message_order)[:most_powers]
        choices = (
            JointReach(checks.semigroup, orders[:powers], self.code.distance_bound)
            for powers in range(1, len(orders) + 1)
        )
        return max(choices, key=JointReach.radius)

    def radius_with(self, erasures: int) -> int:
        return self.reach.radius(erasures)

    def guarantee_with(self, erasures: int) -> int:
        return self.reach.guarantee(self._checks.max_check_order, erasures)

    def build(self) -> Corrector:
        from agc.decoders.kampf.collaborative import JointTables, decode_powers

        return partial(decode_powers, JointTables(self._checks.checks(), self.reach), self._functions.word_of_one())
