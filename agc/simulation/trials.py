"""Counting failures and miscorrections on random words.

Trials come in chunks that each draw from their own seed and are tallied in order, so the counts depend on the seed
alone, not on how many workers there are or where they run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.codes import registry
from agc.simulation import channels
from agc.support.threads import in_order

# The sizes of the chunks decide the random numbers, so a change here changes the counts of every seed.
_FIRST_CHUNK = 16  # words; chunks double from here, so that an early stop is early
_MOST_WORDS_IN_CHUNK = 4096
_MOST_SYMBOLS_IN_CHUNK = 1 << 20


@dataclass(frozen=True)
class Experiment:
    code: str
    decoder: str = "auto"
    errors: int | None = None  # in every word; or else
    rate: float | None = None  # for each symbol
    erasures: int = 0
    radius: int | None = None
    seed: int = 0


@dataclass(frozen=True)
class Counts:
    trials: int = 0
    failures: int = 0  # the decoder gave up
    miscorrections: int = 0  # it returned another codeword than was sent

    def __add__(self, other: Counts) -> Counts:
        return Counts(
            self.trials + other.trials, self.failures + other.failures, self.miscorrections + other.miscorrections
        )

    @property
    def lost(self) -> int:
        """The words that were not restored."""
        return self.failures + self.miscorrections


class Chunk(NamedTuple):
    experiment: Experiment
    number: int
    trials: int


# Like `map`, on some workers.
Runner = Callable[[Callable[[Chunk], Counts], Iterable[Chunk]], Iterator[Counts]]


def run_chunk(chunk: Chunk) -> Counts:
    experiment = chunk.experiment
    code = registry.stored_code(experiment.code)
    field = code.arithmetic
    errors = experiment.errors or 0
    rate = experiment.rate or 0.0
    rate_as_integer = int(np.float64(rate).view(np.int64))
    rng = np.random.default_rng([experiment.seed, errors, rate_as_integer, chunk.number])

    sent = code.encode_plain(channels.random_symbols(field, (chunk.trials, code.k), rng))
    words = sent.copy()
    channels.with_rate(field, words, rate, rng)
    erased = channels.with_counts(field, words, code.height, errors, experiment.erasures, rng)
    ok = code.correct(words, erased, experiment.decoder, experiment.radius).ok
    is_wrong = ok & (words != sent).any(axis=1)
    return Counts(chunk.trials, int((~ok).sum()), int(is_wrong.sum()))


def _chunks(experiment: Experiment, trials: int) -> Iterator[Chunk]:
    code = registry.stored_code(experiment.code)
    if code.decoder(experiment.decoder, experiment.radius).gives_list:  # which is slow
        largest = _FIRST_CHUNK
    else:
        largest = min(max(_MOST_SYMBOLS_IN_CHUNK // code.n, 1), _MOST_WORDS_IN_CHUNK)
    number = 0
    size = _FIRST_CHUNK
    while trials:
        size = min(size, largest, trials)
        yield Chunk(experiment, number, size)
        trials -= size
        number += 1
        size *= 2


def run(
    experiment: Experiment,
    trials: int,
    stop_after: int | None = None,
    runner: Runner = in_order,
    advance: Callable[[int], None] = lambda trials: None,
) -> Counts:
    """With `stop_after`, it ends with the chunk in which so many words are lost. `advance` is told of each chunk."""
    total = Counts()
    for counts in runner(run_chunk, _chunks(experiment, trials)):
        total += counts
        advance(counts.trials)
        if stop_after and total.lost >= stop_after:
            break  # which drops the runner, and with it the chunks that are under way
    return total


# What a simulation should count, by the decoder's own claims, and how sure its counts are.


_NORMAL_QUANTILE = 1.959964  # 95% of a normal distribution lies within so many standard deviations


def failure_chance(experiment: Experiment) -> float | None:
    """The share of words that are not restored, or None where no sound estimate exists."""
    decoder = registry.stored_code(experiment.code).decoder(experiment.decoder, experiment.radius)
    if experiment.rate is None:
        return decoder.failure_chance(experiment.errors or 0, experiment.erasures)
    return decoder.failure_chance_at_rate(experiment.rate, experiment.erasures)


def predicted(experiment: Experiment) -> float:
    """`failure_chance` as a number to print or plot: NaN where it is not known."""
    chance = failure_chance(experiment)
    return math.nan if chance is None else chance


def interval(events: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a rate."""
    z = _NORMAL_QUANTILE
    centre = events + z * z / 2
    spread = z * math.sqrt(events * (trials - events) / trials + z * z / 4)
    low = (centre - spread) / (trials + z * z) if events else 0.0
    high = (centre + spread) / (trials + z * z) if events < trials else 1.0
    return low, high
