"""Trials count the failures and miscorrections on random words, which a prediction and an interval then qualify.

Trials come in chunks that each draw from their own seed and are tallied in order, so the counts depend on the seed
alone, not on how many workers there are or where they run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from agc.codes import registry
from agc.simulation import channels
from agc.support.threads import in_order

if TYPE_CHECKING:
    from agc.support.cluster import Runner

# The sizes of the chunks decide the random numbers, so a change here changes the counts of every seed.
_FIRST_CHUNK = 16  # words; chunks double from here, so that an early stop is early
_MOST_WORDS_IN_CHUNK = 4096
_MOST_SYMBOLS_IN_CHUNK = 1 << 20

_NORMAL_QUANTILE = 1.959964  # 95% of a normal distribution lies within so many standard deviations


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
        """Return the number of words that were not restored."""
        return self.failures + self.miscorrections


@dataclass(frozen=True, kw_only=True)
class Simulated(Counts, Experiment):
    """This is a row of `agc.simulate`. Its attributes are the keys of `agc simulate --json`.

    code, decoder, errors, rate, erasures, radius and seed are as asked for, or None if they were not.

    trials                  The words that were sent.
    failures                The words on which the decoder gave up.
    miscorrections          The words for which it returned a wrong codeword. `lost` counts both kinds.
    failure_interval        The range in which the true share of failures lies, with 95% confidence.
    miscorrection_interval  The same for miscorrections.
    predicted               The share of words that theory expects to be lost, or None if that is not known.

    >>> (row,) = agc.simulate("bch:n=7,k=4", errors=2, trials=100)
    >>> row.failures, row.miscorrections, row.predicted
    (0, 100, 1.0)
    """

    failure_interval: tuple[float, float]
    miscorrection_interval: tuple[float, float]
    predicted: float | None

    @classmethod
    def of(cls, experiment: Experiment, counts: Counts) -> Simulated:
        return cls(
            **asdict(experiment),
            **asdict(counts),
            failure_interval=interval(counts.failures, counts.trials),
            miscorrection_interval=interval(counts.miscorrections, counts.trials),
            predicted=failure_chance(experiment),
        )


class Chunk(NamedTuple):
    experiment: Experiment
    number: int
    trials: int


def run(
    experiment: Experiment,
    trials: int,
    stop_after: int | None = None,
    runner: Runner = in_order,
    advance: Callable[[int], None] = lambda trials: None,
) -> Counts:
    """Return the counts of so many trials, and tell `advance` of each chunk.

    With `stop_after`, the run ends with the chunk in which so many words are lost.
    """
    total = Counts()
    for counts in runner(run_chunk, _chunks(experiment, trials)):
        total += counts
        advance(counts.trials)
        if stop_after and total.lost >= stop_after:
            break  # which drops the runner, and with it the chunks that are under way
    return total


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


def failure_chance(experiment: Experiment) -> float | None:
    """Return the share of words that are lost by the decoder's own claims, or None where no sound estimate exists."""
    decoder = registry.stored_code(experiment.code).decoder(experiment.decoder, experiment.radius)
    if experiment.rate is None:
        return decoder.failure_chance(experiment.errors or 0, experiment.erasures)
    return decoder.failure_chance_at_rate(experiment.rate, experiment.erasures)


def predicted(experiment: Experiment) -> float:
    """Return `failure_chance` as a number to print or plot, which is NaN where it is not known."""
    chance = failure_chance(experiment)
    return math.nan if chance is None else chance


def interval(events: int, trials: int) -> tuple[float, float]:
    """Return Wilson's 95% interval for a rate."""
    z = _NORMAL_QUANTILE
    centre = events + z * z / 2
    spread = z * math.sqrt(events * (trials - events) / trials + z * z / 4)
    low = (centre - spread) / (trials + z * z) if events else 0.0
    high = (centre + spread) / (trials + z * z) if events < trials else 1.0
    return low, high
