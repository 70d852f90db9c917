"""The soft decoders by name. Each corrects batches that have `soft`, and asking for one loads no numerics."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from agc.decoders.base import Decodable, Decoder
from agc.decoders.catalog.lists import ListReach
from agc.decoders.chances import log10_miscorrection
from agc.decoders.structures import BlockStructure, DerivedStructure, InterleavedStructure, OnePointStructure
from agc.support import threads
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.decoders.batch import Batch, Corrector
    from agc.decoders.soft.contest import Contest

DEFAULT_EFFORT = 8
MOST_EFFORT = 32
HARD = "hard"  # the name of `auto` on the hard decisions alone

_COSTS_AT_A_TIME = 1 << 17  # which stay in the cache
# `auto` makes this many trials for each of 2^effort. Where checks outnumber the message it makes more, up to a factor,
# since most of the word may then be erased. On long codes, in which a trial takes long, it makes fewer.
_TRIALS = 4
_MOST_FOR_LOW_RATES = 128
_LONG = 1 << 17  # n (n - k)


def new_soft_decoder(code: Decodable, name: str, effort: int | None) -> Decoder:
    """Return the soft decoder of this name. The name of a hard decoder gives that, on the hard decisions."""
    if effort is not None and not 0 <= effort <= MOST_EFFORT:
        raise AgcError(f"the effort is {effort}; use 0 to {MOST_EFFORT}, where each step about doubles the time")
    if name not in SOFT_DECODERS:
        return _OnHardDecisions(code, name)
    if code.has(InterleavedStructure) or code.has(BlockStructure):
        return _PartByPart(code, name, effort)
    return SOFT_DECODERS[name](code, effort)


class _OnHardDecisions(Decoder):
    def __init__(self, code: Decodable, name: str) -> None:
        super().__init__(code)
        self._inner = code.decoder("auto" if name == HARD else name)
        self.name = name
        self.can_trace = self._inner.can_trace

    def build(self) -> Corrector:
        self._inner.prepare()
        return partial(_correct_hard, self._inner)


def _correct_hard(decoder: Decoder, batch: Batch) -> None:
    hard = batch.replaced(soft=None)
    decoder.corrector(hard)
    batch.take_results(slice(None), hard)


class _Searching(Decoder):
    """It gives a few words at a time to a search, which offers codewords to a `Contest`."""

    can_trace = True

    def __init__(self, code: Decodable, effort: int | None) -> None:
        super().__init__(code)
        code.decoder()  # a code may have no `auto`
        self.effort = DEFAULT_EFFORT if effort is None else effort

    @abstractmethod
    def build_search(self) -> Callable[[Contest], None]: ...

    def spared_errors(self) -> int:
        """Return up to how many errors the hard decoder's result is taken without a search, or -1."""
        return 0  # no codeword is cheaper than the hard decisions

    def build(self) -> Corrector:
        import numpy as np

        from agc.decoders.soft.contest import Contest

        code = self.code
        search = self.build_search()
        spared = self.spared_errors()
        code.decoder().prepare()

        def correct(batch: Batch) -> None:
            assert batch.soft is not None
            hard = batch.replaced(soft=None, words=batch.words.copy())
            if batch.trace is None:
                hard.hand_over(code.decoder().corrector, hard.erasure_counts() == 0)
            batch.accept_each(hard.words, hard.ok & (hard.errors <= spared))
            rest = np.flatnonzero(~batch.ok)

            def search_part(some: slice) -> None:
                part = batch.subset(rest[some])
                search(Contest(code, part))
                batch.take_results(rest[some], part)

            threads.in_parts(search_part, len(rest), max(self.words_at_a_time(batch.soft.shape[2]), 1))

        return correct

    def words_at_a_time(self, costs_per_symbol: int) -> int:
        if self.code.field_spec.characteristic != 2:
            costs_per_symbol = self.code.field_spec.order
        return _COSTS_AT_A_TIME // (self.code.n * costs_per_symbol)


class Forney(_Searching):
    name = "gmd"

    def build_search(self) -> Callable[[Contest], None]:
        from agc.decoders.soft.patterns import gmd

        return gmd


class Chase(_Searching):
    """The effort is the number of positions at which it tries both choices."""

    name = "chase"

    def build_search(self) -> Callable[[Contest], None]:
        from agc.decoders.soft.patterns import chase

        return partial(chase, positions=self.effort)


class RandomPatterns(_Searching):
    name = "auto"

    @property
    def trials(self) -> int:
        code = self.code
        checks = code.n - code.k
        for_low_rates = min(max(checks / code.k, 1) ** 3, _MOST_FOR_LOW_RATES)
        return int(_TRIALS * 2**self.effort * for_low_rates / max(code.n * checks / _LONG, 1))

    def spared_errors(self) -> int:
        from agc.decoders.soft.contest import SURE_CHANCE

        code = self.code
        errors = code.radius
        while errors > 0 and 10 ** log10_miscorrection(code.field_spec.order, code.n, code.k, errors) > SURE_CHANCE:
            errors -= 1
        return errors

    def build_search(self) -> Callable[[Contest], None]:
        from agc.decoders.soft.patterns import at_random

        return partial(at_random, trials=self.trials)


class KoetterVardy(_Searching):
    """The effort is the size of the list. By default that is smaller on codes for which 8 would take long."""

    name = "kv"

    def __init__(self, code: Decodable, effort: int | None) -> None:
        super().__init__(code, effort)
        self._derivations = []
        parent = code
        while not parent.has(OnePointStructure) and parent.has(DerivedStructure):
            self._derivations.append(parent.structure(DerivedStructure))
            parent = self._derivations[-1].parent
        if not parent.has(OnePointStructure):
            raise AgcError(f"kv is for Reed-Solomon and one-point codes, not for {code.name}; use auto, gmd or chase")
        self._functions = functions = parent.structure(OnePointStructure)
        reach = ListReach(functions.semigroup, parent.n, functions.max_message_order, parent.field_spec)
        longest = reach.longest_soft_list(max(self.effort, 1), is_quick=effort is None)
        if longest == 0 or (effort and longest < effort):
            cure = f"use an effort of at most {longest}" if longest else "use auto, gmd or chase"
            raise AgcError(f"kv would take too long on {code.name}; {cure}")
        self.effort = longest

    def words_at_a_time(self, costs_per_symbol: int) -> int:
        return min(super().words_at_a_time(self.code.field_spec.order), DEFAULT_EFFORT)

    def build_search(self) -> Callable[[Contest], None]:
        from agc.decoders.guruswami_sudan import Interpolation
        from agc.decoders.soft.koetter_vardy import decode

        interpolation = Interpolation(self._functions, self.effort)
        return partial(decode, interpolation=interpolation, derivations=self._derivations)


SOFT_DECODERS: dict[str, Callable[[Decodable, int | None], Decoder]] = {
    "auto": RandomPatterns,
    "gmd": Forney,
    "chase": Chase,
    "kv": KoetterVardy,
}


class _PartByPart(Decoder):
    """Each row of an interleaved word, or each block, is decoded by itself, and one that fails fails the word."""

    can_trace = True

    def __init__(self, code: Decodable, name: str, effort: int | None) -> None:
        super().__init__(code)
        self.name = name
        if code.has(InterleavedStructure):
            groups = code.structure(InterleavedStructure).groups
            parts = {row: [list(range(index, code.n, code.height)) for index in rows] for row, rows in groups.items()}
        else:
            parts = code.structure(BlockStructure).blocks
        self._parts = {new_soft_decoder(part, name, effort): positions for part, positions in parts.items()}

    def build(self) -> Corrector:
        from agc.decoders.catalog.inherited import block_corrector

        by_parts = block_corrector(self._parts)

        def correct(batch: Batch) -> None:
            by_parts(batch)
            if self.name == "auto" and self.code.height > 1 and batch.trace is None:  # rows may share a burst
                batch.hand_over(partial(_correct_hard, self.code.decoder()))

        return correct
