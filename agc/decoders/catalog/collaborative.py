"""The collaborative decoder takes interleaved Reed-Solomon and one-point Hermitian codes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from agc.decoders.base import Decodable, Decoder
from agc.decoders.chances import binomial_chances, if_informative, weighted_chance
from agc.decoders.kampf.reach import JointReach
from agc.decoders.structures import CheckStructure, InterleavedStructure
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch, Corrector, Steps
    from agc.decoders.kampf.collaborative import JointResult, JointTables
    from agc.support.arrays import Words

# Of equations over unknowns. Table 6.1 of the thesis confirms equation 6.8 up to 2, and refutes it at 5.
_LARGEST_SURPLUS = 2


def joint_reach(rows: Iterable[Decodable]) -> JointReach:
    rows = list(rows)
    orders = [row.structure(CheckStructure).max_check_order for row in rows]
    return JointReach(rows[0].structure(CheckStructure).semigroup, orders, min(row.distance_bound for row in rows))


class Collaborative(Decoder):
    name = "collaborative"
    note = "all rows together, counting bad columns; a tie fails"
    can_trace = True

    def __init__(self, code: Decodable) -> None:
        super().__init__(code)
        self._layout = code.structure(InterleavedStructure)
        self.reach = joint_reach(self._layout.rows)

    @classmethod
    def applies_to(cls, code: Decodable) -> bool:
        if not code.has(InterleavedStructure):
            return False
        return all(row.has(CheckStructure) for row in code.structure(InterleavedStructure).groups)

    def radius_with(self, erasures: int) -> int:
        return self.reach.radius(erasures)

    def guarantee_with(self, erasures: int) -> int:
        return self.reach.guarantee(self._weakest_order, erasures)

    @lazy
    def _weakest_order(self) -> int:
        return min(self.reach.max_check_orders)

    def estimate_failure(self, errors: int, erasures: int) -> float | None:
        """Return the chance for bad columns whose errors are uniform among the nonzero ones."""
        reach = self.reach
        field_size = self.code.field_spec.order
        if reach.semigroup.genus == 0:
            return if_informative(reach.bound_on_the_line(errors, erasures, field_size))
        if self._is_like_the_thesis(errors, erasures):
            return reach.thesis_estimate(errors, erasures, field_size)
        return None

    def _is_like_the_thesis(self, errors: int, erasures: int) -> bool:
        """Equation 6.8 takes the bad columns to lie in general position, and leaves out the error values.

        These are the conditions under which it agrees with measurements. Outside them it can be far too low.
        """
        reach = self.reach
        q = reach.semigroup.gamma
        genus = reach.semigroup.genus
        by_row = [equations for equations, _ in reach.equations_by_row(errors + erasures)]
        surplus = reach.equations(errors + erasures) - errors
        strongest = max(row.distance_bound for row in self._layout.groups)
        return (
            errors >= 2 * genus  # fewer points are often in special position
            and 0 < min(by_row) <= max(by_row) <= errors  # each row has equations, and they can be independent
            and surplus <= min(q - 2, _LARGEST_SURPLUS)  # the estimate is not so small that rarer causes outweigh it
            and errors + erasures + genus < strongest  # some row's values are fixed on all zeros of the locator
        )

    def failure_chance_at_rate(self, rate: float, erasures: int) -> float | None:
        """A bad column then has few wrong symbols, and the estimates assume that it has many."""

        def known_chance(columns: int) -> float | None:
            if columns <= self.guarantee_with(erasures):
                return 0.0
            return 1.0 if columns > self.radius_with(erasures) else None

        height = self.code.height
        chances = binomial_chances(self.code.n // height - erasures, 1 - (1 - rate) ** height)
        return weighted_chance((chance, known_chance(columns)) for columns, chance in chances)

    @lazy
    def _tables(self) -> JointTables:
        from agc.decoders.kampf.collaborative import JointTables

        structures = (row.structure(CheckStructure) for row in self._layout.groups)
        strongest = max(structures, key=lambda structure: structure.max_check_order)
        return JointTables(strongest.checks(), self.reach)

    def attempt(self, batch: Batch) -> JointResult:
        """Return what it finds for each word, with symbols in the rows. The batch stays as it is."""
        from agc.decoders.kampf.collaborative import correct
        from agc.decoders.row_by_row import erased_columns, split

        height = self.code.height
        labels = self._layout.rows[0].structure(CheckStructure)
        rows = labels.to_elements(split(batch.words, height))
        if batch.trace is not None:
            batch.trace.append(self._rows_as_steps(rows[0]))
        outcome = correct(self._tables, rows, erased_columns(batch, height), height, batch.trace)
        return outcome._replace(rows=labels.to_symbols(outcome.rows))

    def _rows_as_steps(self, rows: Words) -> Steps:
        from agc.decoders.batch import Notation
        from agc.decoders.kampf.checks import row_steps

        field = self.code.arithmetic
        text = f"Position {len(rows)} j + i of the word is column j of row i. The zeros below are such columns."
        steps = row_steps(field, "Rows", text, rows)
        symbols = field.array(range(field.order))
        elements = self._layout.rows[0].structure(CheckStructure).to_elements(symbols)
        if (elements != symbols).any():
            steps.notation = Notation(field, elements)
        return steps

    def build(self) -> Corrector:
        from agc.decoders.row_by_row import join

        def correct(batch: Batch) -> None:
            outcome = self.attempt(batch)
            batch.accept_each(join(outcome.rows), outcome.found)

        return correct
