"""Several rows make one word, with symbol j of all rows adjacent. Distances and radii count columns."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from agc.codes.base import Code, Encoder
from agc.decoders.catalog.collaborative import Collaborative, joint_reach
from agc.decoders.chances import log10_choose, log10_miscorrection, log10_sum
from agc.decoders.structures import InterleavedStructure
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.encoders.derived import ByBlocks

_LONGEST = 1 << 24  # symbols of a word, which must fit the memory several times over
# With more rows than this, the terms of the miscorrection in which only some rows decode alone are left out. Each
# takes a search for a radius, and each has a factor for every one of the many rows.
_MOST_ROWS_IN_FULL_SUM = 32


class Interleaved(Code):
    def __init__(self, rows: list[Code]) -> None:
        first = rows[0]
        self.rows = rows
        self.groups: dict[Code, list[int]] = {}  # each distinct code among the rows, with the rows that have it
        for index, row in enumerate(rows):
            self.groups.setdefault(row, []).append(index)
        if any((row.n, row.field_spec) != (first.n, first.field_spec) for row in self.groups):
            raise AgcError("interleaved rows must share their length and field; vary only their dimension")
        if any(row.settings.keys() != first.settings.keys() for row in self.groups):
            raise AgcError(f"no one name holds the rows {' and '.join(row.name for row in self.groups)}; use one size")
        self.height = len(rows)
        self.n = first.n * self.height
        if self.n > _LONGEST:
            raise AgcError(f"{self.height} rows make a word of {self.n} symbols; keep it to {_LONGEST // first.n} rows")
        self.k = sum(row.k for row in rows)
        self.family = first.family
        self.field_spec = first.field_spec
        self.encoder_names = first.encoder_names
        self.designed_distance = min(row.designed_distance for row in self.groups)
        self.distance_bound = min(row.distance_bound for row in self.groups)

        self.settings = dict(first.settings)
        if len({row.name for row in self.groups}) == 1:
            self.settings["interleave"] = self.height
            self.shortens = first.shortens
        for key in first.settings:
            if len({row.settings[key] for row in self.groups}) > 1:
                self.settings[key] = "/".join(str(row.settings[key]) for row in rows)

    def structures(self) -> list[object]:
        return [InterleavedStructure(list(self.rows), dict(self.groups.items()))]

    @lazy
    def systematic(self) -> ByBlocks:
        import numpy as np

        from agc.encoders.derived import ByBlocks

        column_starts = np.arange(0, self.n, self.height)
        rows = [(row.systematic, column_starts + np.array(indices)[:, None]) for row, indices in self.groups.items()]
        return ByBlocks(self.n, rows)

    def _other_encoder(self, name: str) -> Encoder:
        from agc.encoders.derived import OnBlocks

        return OnBlocks(self.systematic, [row.encoder(name) for row in self.groups])

    def require_matrices(self) -> None:
        self.rows[0].require_matrices()

    @property
    def exact_distance(self) -> int | None:
        return self.distance_bound if any(row.exact_distance == self.distance_bound for row in self.groups) else None

    @property
    def log10_miscorrection(self) -> float:
        """Return an upper estimate: the sum, over how many rows decode alone, with the others then decoded together."""
        of_row = {row: row.log10_miscorrection for row in self.groups}
        rows = sorted(self.rows, key=lambda row: of_row[row], reverse=True)  # the likeliest first
        terms = [sum(of_row[row] for row in rows)]
        if Collaborative.applies_to(self):
            for alone in range(self.height if self.height <= _MOST_ROWS_IN_FULL_SUM else 1):
                others = rows[alone:]
                # Together, the others are one code whose symbols are columns.
                alphabet_size = self.field_spec.order ** len(others)
                dimension = sum(row.k for row in others) / len(others)
                together = log10_miscorrection(alphabet_size, rows[0].n, dimension, joint_reach(others).radius())
                terms.append(log10_choose(self.height, alone) + sum(of_row[row] for row in rows[:alone]) + together)
        return min(0.0, log10_sum(terms))

    def facts(self) -> dict[str, str]:
        lines = [
            f"{len(indices)} x {row.name}: [{row.n}, {row.k}], radius {row.radius}"
            for row, indices in self.groups.items()
        ]
        of_first = self.rows[0].facts()
        shared = {label: text for label, text in of_first.items() if len(self.groups) == 1 or label == "read as"}
        return {"rows": "\n".join(lines), **shared}

    def figures(self) -> dict[str, object]:
        figures: dict[str, object] = {"rows": self.height}
        multiplications: Counter[str] = Counter()
        for row, indices in self.groups.items():
            of_row = row.figures()
            if "genus" in of_row and isinstance(counts := of_row["multiplications"], dict):
                multiplications.update({encoder: count * len(indices) for encoder, count in counts.items()})
                figures |= {"genus": of_row["genus"], "multiplications": dict(multiplications)}
        if Collaborative.applies_to(self):
            together = self.decoder(Collaborative.name)
            figures["failure_estimate"] = together.failure_chance(together.radius, 0)
        return figures
