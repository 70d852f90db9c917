"""Every decoder states its name, the codes that it applies to, and what it promises.

The command line, `params`, `simulate` and the conformance tests know a decoder only through this class. Asking
about a decoder loads no numerics, so a subclass imports its algorithm inside `build`.

On an interleaved code, every count of errors or erasures here is a count of columns.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, ClassVar, Protocol, TypeVar

from agc.decoders.chances import binomial_chances, weighted_chance
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.algebra.field_arithmetic import Field
    from agc.algebra.fields import FieldSpec
    from agc.decoders.batch import Batch, Corrector
    from agc.encoders.packed import PackedEncoder
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Mask, Symbols

Structure = TypeVar("Structure")

NOTHING = -1  # as a radius or a guarantee: not even a word without errors


class Decodable(Protocol):
    """A decoder may ask this much of its code. `agc.codes.base.Code` supplies and explains all of it."""

    n: int
    k: int
    height: int
    field_spec: FieldSpec
    designed_distance: int
    distance_bound: int
    symbols_per_part: int

    @property
    def name(self) -> str: ...

    @property
    def radius(self) -> int: ...

    @property
    def arithmetic(self) -> Field: ...

    @property
    def systematic(self) -> Systematic: ...

    @property
    def packed(self) -> PackedEncoder | None: ...

    def matrix(self, kind: str) -> Symbols: ...

    def unlabelled(self) -> tuple[Decodable, Callable[[], Symbols]] | None: ...

    def has(self, kind: type) -> bool: ...

    def structure(self, kind: type[Structure]) -> Structure: ...

    def decoder_names(self) -> Iterator[str]: ...

    def decoder(self, name: str = "auto", radius: int | None = None) -> Decoder: ...

    def own_decoders(self) -> dict[str, Callable[[], Decoder]]: ...


class Decoder(ABC):
    """This is one decoding algorithm, on one code.

    Unless a subclass says otherwise, it claims what a classical decoder does: it restores every word with
    2 errors + erasures < code.distance_bound, and returns no codeword that is further away.
    """

    name: str  # as in --decoder
    note = ""  # for the table in `agc params`
    needs: ClassVar[tuple[type, ...]] = ()  # the structures (see structures.py) that a code must have
    takes_erasures = True  # if not, it is never handed a word that has one, and that word fails
    can_trace = False  # whether it appends its steps to `batch.trace`
    gives_list = False  # whether it fills `batch.candidates`

    def __init__(self, code: Decodable) -> None:
        """A subclass raises AgcError here if the code is of its kind but does not suit it. `params` shows why."""
        self.code = code

    @classmethod
    def applies_to(cls, code: Decodable) -> bool:
        return all(map(code.has, cls.needs))

    @classmethod
    def for_code(cls, code: Decodable) -> Decoder:
        """Override this where one name stands for different classes on different codes."""
        return cls(code)

    def with_radius(self, radius: int) -> Decoder:
        """Return the decoder that `--radius` asks for. Override this if it can search further when asked."""
        return Capped(self, radius)

    # What a subclass supplies.

    @abstractmethod
    def build(self) -> Corrector:
        """Make the tables, and return the function that corrects a batch. Several threads call that at once."""

    def build_packed(self, radius: int) -> Corrector | None:
        """Return a corrector of packed batches (see driver.py), which fails words with more errors than `radius`.

        It is only a quicker way to the same results, so a decoder need not have one.
        """
        return None

    def radius_with(self, erasures: int) -> int:
        """Return the most errors by which a codeword that it returns can differ from the word, or NOTHING."""
        return half_distance(self.code.distance_bound, erasures)

    def guarantee_with(self, erasures: int) -> int:
        """Return the most errors that it corrects wherever they lie and whatever their values, or NOTHING."""
        return self.radius_with(erasures)

    def estimate_failure(self, errors: int, erasures: int) -> float | None:
        """Return `failure_chance` between the guarantee and the radius, or None unless a sound estimate exists."""
        return None

    # What follows from that.

    @property
    def radius(self) -> int:
        return self.radius_with(0)

    @property
    def guaranteed(self) -> int | None:
        """Return the guarantee without erasures, or None if success is never certain."""
        errors = self.guarantee_with(0)
        return None if errors == NOTHING else errors

    def accepts(self, erasures: int) -> bool:
        """Return whether a word with so many erasures reaches it at all. Only then do its radius and guarantee hold."""
        return self.takes_erasures or erasures == 0

    def failure_chance(self, errors: int, erasures: int) -> float | None:
        """Return the share of words that are not restored, among those with so many random errors and erasures."""
        if not self.accepts(erasures):
            return 1.0
        if errors <= self.guarantee_with(erasures):
            return 0.0
        if errors > self.radius_with(erasures):
            return 1.0
        return self.estimate_failure(errors, erasures)

    def failure_chance_at_rate(self, rate: float, erasures: int) -> float | None:
        """Return `failure_chance` where each symbol that is not erased is wrong with the chance `rate`."""
        chances = binomial_chances(self.code.n - erasures, rate)
        return weighted_chance((chance, self.failure_chance(errors, erasures)) for errors, chance in chances)

    def is_within_radius(self, changed: Mask, erased: Mask) -> bool:
        """Return whether it may give a codeword that differs from the word in the `changed` symbols, erasures aside."""
        erased_columns = erased.reshape(-1, self.code.height).any(axis=1)
        changed_columns = changed.reshape(-1, self.code.height).any(axis=1) & ~erased_columns
        return int(changed_columns.sum()) <= self.radius_with(int(erased_columns.sum()))

    def prepare(self) -> None:
        """Build it now, so that a code that is too large is refused before any word is read."""
        _ = self.corrector

    @lazy
    def corrector(self) -> Corrector:
        """Return what `build` returns, made once."""
        correct = self.build()
        if self.takes_erasures:
            return correct
        return lambda batch: batch.hand_over(correct, batch.erasure_counts() == 0)

    @lazy
    def packed_corrector(self) -> Corrector | None:
        """Return what `build_packed` returns, made once."""
        return self.build_packed(self.radius)


def half_distance(distance: int, erasures: int) -> int:
    """Return the most errors with 2 errors + erasures < distance, or NOTHING."""
    return max((distance - 1 - erasures) // 2, NOTHING)


def usable_decoders(code: Decodable, besides: str = "") -> Iterator[str]:
    """Yield the names of the decoders that apply to the code and suit it, the built-in ones first."""
    for name in code.decoder_names():
        if name != besides:
            with suppress(AgcError):
                code.decoder(name)
                yield name


class Capped(Decoder):
    """Under `--radius`, this makes any decoder fail the words that need more than so many corrections.

    A smaller radius makes a wrong correction far less likely. In an interleaved word it holds for each row.
    """

    def __init__(self, inner: Decoder, cap: int) -> None:
        if cap < 0:
            raise AgcError(f"the radius is {cap}; give a number of errors, from 0")
        super().__init__(inner.code)
        self._inner = inner
        self._cap = cap
        self.name = inner.name
        self.takes_erasures = inner.takes_erasures
        self.can_trace = inner.can_trace
        self.gives_list = inner.gives_list

    def radius_with(self, erasures: int) -> int:
        return min(self._inner.radius_with(erasures), self._cap)

    def guarantee_with(self, erasures: int) -> int:
        return min(self._inner.guarantee_with(erasures), self._cap)

    def failure_chance(self, errors: int, erasures: int) -> float | None:
        if errors <= self._cap:
            return self._inner.failure_chance(errors, erasures)
        # Bad columns may spare each row often enough to keep it under the cap.
        return 1.0 if self.code.height == 1 else None

    def failure_chance_at_rate(self, rate: float, erasures: int) -> float | None:
        return super().failure_chance_at_rate(rate, erasures) if self.code.height == 1 else None

    def is_within_radius(self, changed: Mask, erased: Mask) -> bool:
        is_under_cap = self._is_under_cap((changed & ~erased)[None])[0]
        return bool(is_under_cap) and self._inner.is_within_radius(changed, erased)

    def _is_under_cap(self, changed: Mask) -> Mask:
        errors_of_rows = changed.reshape(len(changed), -1, self.code.height).sum(axis=1)
        return errors_of_rows.max(axis=1) <= self._cap

    def build_packed(self, radius: int) -> Corrector | None:
        return self._inner.build_packed(min(radius, self._cap))

    def build(self) -> Corrector:
        import numpy as np

        correct_further = self._inner.corrector

        def correct(batch: Batch) -> None:
            trial = batch.copy()
            correct_further(trial)
            is_kept = trial.ok.copy()
            doubtful = np.flatnonzero(trial.ok & (trial.errors > self._cap))
            if len(doubtful):
                is_kept[doubtful] = self._is_under_cap(batch.changed(doubtful, trial.words[doubtful]))
            batch.words[is_kept] = trial.words[is_kept]
            batch.errors[is_kept] = trial.errors[is_kept]
            batch.ok |= is_kept
            batch.candidates = trial.candidates
            if len(doubtful):
                batch.explain_failure(f"the codeword that it found lies past the radius of {self._cap} that was asked")

        return correct
