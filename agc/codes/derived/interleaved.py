"""Several rows as one word, with symbol j of all rows adjacent. Errors are counted in columns."""

from __future__ import annotations

import math
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

from agc.codes.base import Code, Decoder, Encoder, Offer
from agc.codes.beyond import Locatable
from agc.decoders.reach import JointReach, log10_miscorrection
from agc.support.errors import AgcError
from agc.support.lazy import Array, lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch
    from agc.decoders.kampf.collaborative.algorithm import JointTables
    from agc.encoders.interleaved import Interleaving

_LONGEST = 1 << 24


class Interleaved(Code):
    def __init__(self, rows: list[Code]) -> None:
        first = rows[0]
        self.rows, self.height = rows, len(rows)
        self.groups: dict[Code, list[int]] = {}  # each distinct row code, and the rows that have it
        for index, row in enumerate(rows):
            self.groups.setdefault(row, []).append(index)
        if any((row.n, row.field_spec) != (first.n, first.field_spec) for row in self.groups):
            raise AgcError("interleaved rows must share their length and field; vary only their dimension")
        self.family, self.field_spec, self.encoder_names = first.family, first.field_spec, first.encoder_names
        self.n, self.k = first.n * self.height, sum(row.k for row in rows)
        if self.n > _LONGEST:
            raise AgcError(f"{self.height} rows make a word of {self.n} symbols; keep it to {_LONGEST // first.n} rows")
        self.designed_distance = min(row.designed_distance for row in self.groups)
        self.distance_bound = min(row.distance_bound for row in self.groups)
        self.settings = dict(first.settings)
        if len({row.name for row in self.groups}) == 1:
            self.settings["interleave"], self.shortens = self.height, first.shortens
        for key in first.settings:
            if len({row.settings[key] for row in self.groups}) > 1:
                self.settings[key] = "/".join(str(row.settings[key]) for row in rows)

    @property
    def exact_distance(self) -> int | None:
        return self.distance_bound if any(row.exact_distance == self.distance_bound for row in self.groups) else None

    @property
    def log10_miscorrection(self) -> float:
        """Summed over how many rows are decoded alone, with the others then decoded together."""
        chances = {row: row.log10_miscorrection for row in self.groups}
        rows = sorted(self.rows, key=chances.__getitem__, reverse=True)
        terms = [sum(map(chances.__getitem__, rows))]
        for alone in range(self.height if self.height <= 32 else 1) if self.reach else ():
            rest, n = rows[alone:], rows[0].n
            k = sum(row.k for row in rest) / len(rest)
            together = log10_miscorrection(self.field_spec.order ** len(rest), n, k, self._reach_of(rest).radius())
            terms.append(
                math.log10(math.comb(self.height, alone)) + sum(map(chances.__getitem__, rows[:alone])) + together
            )
        return min(0.0, max(terms) + math.log10(sum(10 ** (term - max(terms)) for term in terms)))

    def facts(self) -> dict[str, str]:
        rows = [
            f"{len(indices)} x {row.name}: [{row.n}, {row.k}], radius {row.radius}"
            for row, indices in self.groups.items()
        ]
        return {"rows": "\n".join(rows), **(self.rows[0].facts() if len(self.groups) == 1 else {})}

    def figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"rows": self.height}
        if "genus" in self.rows[0].figures():
            total: Counter[str] = Counter()
            for row, indices in self.groups.items():
                total.update({name: count * len(indices) for name, count in row.figures()["multiplications"].items()})
            figures |= {"genus": self.rows[0].figures()["genus"], "multiplications": dict(total)}
        if reach := self.reach:
            figures["failure_estimate"] = 10 ** reach.log10_failure(reach.radius(), self.field_spec.order)
        return figures

    def matrix(self, kind: str, encoder: str = "systematic") -> Array:
        if self.family == "ccsds":
            return self.rows[0].matrix(kind)  # which explains why there is none
        return super().matrix(kind, encoder)

    @lazy
    def systematic(self) -> Interleaving:
        from agc.encoders.interleaved import Interleaving

        return Interleaving([(row.systematic, indices) for row, indices in self.groups.items()])

    def _other_encoder(self, name: str) -> Encoder:
        from agc.encoders.interleaved import ByRows

        return ByRows(self.systematic, [row.encoder(name) for row in self.groups])

    @staticmethod
    def _reach_of(rows: list[Any]) -> JointReach:
        return JointReach(rows[0].semigroup, [row.top for row in rows], min(row.distance_bound for row in rows))

    @lazy
    def reach(self) -> JointReach | None:
        """None unless the rows can be decoded together."""
        return (
            self._reach_of(self.rows)
            if all(isinstance(row, Locatable) and row.has_checks for row in self.groups)
            else None
        )

    def offers(self) -> dict[str, Offer]:
        shared = [name for name in self.rows[0].offers() if all(name in row.offers() for row in self.groups)]
        offers: dict[str, Offer] = {name: partial(self._row_decoder, name) for name in shared if name != "list"}
        if self.reach:
            offers["auto"], offers["collaborative"] = self._auto_decoder, self._collaborative_decoder
        return offers

    def _row_decoder(self, name: str) -> Decoder:
        each = [row.decoder(name) for row in self.groups]
        guarantees = [decoder.guaranteed for decoder in each if decoder.guaranteed is not None]
        guaranteed = min(guarantees) if len(guarantees) == len(each) else None
        radius = min(decoder.radius for decoder in each)
        return Decoder(radius, guaranteed, lambda: partial(self._alone, name), "each row by itself, to its own radius")

    def _collaborative_decoder(self) -> Decoder:
        assert self.reach
        radius = self.reach.radius()
        log10_failure = partial(self.reach.log10_failure, field=self.field_spec.order)
        exponent = log10_failure(radius)
        estimate = f"{10**exponent:.1e}" if exponent > -300 else "less than 1e-300"
        return Decoder(
            radius,
            None,
            lambda: self._together,
            f"bad columns; fails on about {estimate} of words there",
            log10_failure,
        )

    def _auto_decoder(self) -> Decoder:
        together = self._collaborative_decoder()
        note = "each row by itself, then together"
        return Decoder(max(self.radius, together.radius), self.radius, lambda: self._auto, note, together.log10_failure)

    def _split(self, words: Array) -> Array:
        """[word, row, column], as a new array."""
        return words.reshape(len(words), -1, self.height).transpose(0, 2, 1).copy()

    def _join(self, rows: Array) -> Array:
        return rows.transpose(0, 2, 1).reshape(len(rows), self.n)

    def _decode_rows(self, name: str, batch: Batch, all_or_none: bool) -> tuple[Array, Array]:
        """The words with their rows decoded, and which rows those are. The weakest rows go first."""
        import numpy as np

        rows, erased = self._split(batch.words), None if batch.erased is None else self._split(batch.erased)
        ok, words = np.zeros(rows.shape[:2], bool), np.arange(len(rows))
        for row, indices in sorted(self.groups.items(), key=lambda group: group[0].distance_bound):
            chosen = np.ix_(words, np.array(indices))
            mask = None if erased is None else erased[chosen].reshape(-1, row.n)
            found = row.correct(rows[chosen].reshape(-1, row.n), mask, name, trace=batch.trace)
            rows[chosen], ok[chosen] = found.words.reshape(-1, len(indices), row.n), found.ok.reshape(-1, len(indices))
            words = words[ok[chosen].all(axis=1)] if all_or_none else words
        return self._join(rows), ok

    def _alone(self, name: str, batch: Batch) -> None:
        import numpy as np

        words, ok = self._decode_rows(name, batch, all_or_none=True)
        batch.accept(np.arange(len(words)), words, ok.all(axis=1))

    @lazy
    def _joint_tables(self) -> JointTables:
        from agc.decoders.kampf.collaborative.algorithm import JointTables

        assert self.reach
        rows = [row for row in self.groups if isinstance(row, Locatable)]
        return JointTables(max(rows, key=lambda row: row.top).checks, self.reach)

    def _together(self, batch: Batch) -> None:
        import numpy as np

        from agc.decoders.kampf.collaborative import algorithm as collaborative

        row = self.rows[0]
        assert isinstance(row, Locatable)
        erased = batch.mask if batch.erased is None else self._split(batch.erased).any(axis=1)
        rows, found = collaborative.correct(
            self._joint_tables, row.to_elements(self._split(batch.words)), erased, self.height
        )
        batch.accept(np.arange(len(found)), self._join(row.to_symbols(rows)), found)

    def _together_after_rows(self, batch: Batch) -> None:
        """With the rows that decode alone put right first, since their errors may lie in other columns."""
        import numpy as np

        from agc.decoders.batch import Batch

        words, ok = self._decode_rows("auto", batch, all_or_none=False)
        rest = Batch(words, None if batch.erased is None else batch.erased & ~np.tile(ok, self.n // self.height))
        before = words.copy()
        rest.hand_over(self._together, ok.any(axis=1))
        for word in np.flatnonzero(rest.ok):  # the rows that were right already vouch for nothing
            reach = self._reach_of([row for row, is_right in zip(self.rows, ok[word]) if not is_right])
            erased = rest.mask[word].reshape(-1, self.height).any(axis=1).nonzero()[0]
            changed = (words[word] != before[word]).reshape(-1, self.height).any(axis=1)
            rest.ok[word] = changed.sum() - changed[erased].sum() <= reach.radius(len(erased))
        batch.accept(np.arange(len(words)), rest.words, rest.ok)

    def _auto(self, batch: Batch) -> None:
        self._alone("auto", batch)
        batch.hand_over(self._together)  # as received, since a row past its radius may be decoded wrongly
        batch.hand_over(self._together_after_rows)
