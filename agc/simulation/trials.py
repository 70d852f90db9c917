"""Trials count the failures and miscorrections on random words, which a prediction and an interval then qualify.

Trials come in chunks that each draw from their own seed and are tallied in order, so the counts depend on the seed
alone, not on how many workers there are or where they run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, asdict, dataclass, replace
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
# A soft decoder may take a long time over a word. So chunks of noise are a small share of what has been sent so far.
_FIRST_NOISY_CHUNK = 4
_NOISY_CHUNKS_SO_FAR = 32
_MOST_WORDS_IN_NOISY_CHUNK = 1024
_MOST_SYMBOLS_IN_NOISY_CHUNK = 1 << 17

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
    _: KW_ONLY
    ebn0: float | None = None  # in dB, in place of errors and rate
    effort: int | None = None  # of a soft decoder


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


class BitErrors(NamedTuple):
    """The wrong bits of messages come in clumps, one in each lost word."""

    total: int = 0
    squares: int = 0  # the sum of the squared sizes of the clumps
    largest: int = 0

    def joined(self, other: BitErrors) -> BitErrors:
        return BitErrors(self.total + other.total, self.squares + other.squares, max(self.largest, other.largest))

    def interval(self, words: int, bits: int) -> tuple[float, float]:
        """Return a 95% interval for their share of the bits of so many words.

        It is that of Fay and Feuer, "Confidence intervals for directly standardized rates", for a weighted sum of rare
        events. Its upper end allows for one more clump. That is twice the largest here, since a few lost words
        may include no wrong codeword, which spoils more bits than a failure.
        """
        if not self.total:
            return interval(0, words)  # since nothing is known of the clumps, which could be whole messages
        low = _gamma_quantile(self.total, self.squares, -_NORMAL_QUANTILE)
        unseen = 2 * self.largest
        high = _gamma_quantile(self.total + unseen, self.squares + unseen**2, _NORMAL_QUANTILE)
        return low / bits, min(high / bits, 1.0)


_NO_BIT_ERRORS = BitErrors()


def _gamma_quantile(mean: int, variance: int, normal_quantile: float) -> float:
    """Return a quantile of the gamma distribution, by Wilson and Hilferty's cube of a normal one."""
    spread = math.sqrt(variance) / (3 * mean)
    return mean * (1 - spread**2 + normal_quantile * spread) ** 3


@dataclass(frozen=True)
class NoisyCounts(Counts):
    """These are the counts of a run through Gaussian noise."""

    bits: int = 0  # of the messages
    wrong_bits: BitErrors = _NO_BIT_ERRORS

    def __add__(self, other: Counts) -> NoisyCounts:
        assert isinstance(other, NoisyCounts)
        of_words = asdict(super().__add__(other))
        return NoisyCounts(**of_words, bits=self.bits + other.bits, wrong_bits=self.wrong_bits.joined(other.wrong_bits))


@dataclass(frozen=True, kw_only=True)
class Simulated(Counts, Experiment):
    """This is a row of `agc.simulate`. Its attributes are the keys of `agc simulate --json`.

    code, decoder, errors, rate, ebn0, erasures, radius, effort and seed are as asked for, or None if they were not.

    trials                  The words that were sent.
    failures                The words on which the decoder gave up.
    miscorrections          The words for which it returned a wrong codeword. `lost` counts both kinds.
    failure_interval        The range in which the true share of failures lies, with 95% confidence.
    miscorrection_interval  The same for miscorrections.
    predicted               The share of words that theory expects to be lost, or None if that is not known.

    These are None without `ebn0`:

    bits, bit_errors        The bits of all the messages, and those of them that came out wrong.
    word_error_rate         The share of words that were lost. `word_error_interval` is its 95% interval.
    bit_error_rate          The share of bits that were wrong. `bit_error_interval` is its 95% interval.
    uncoded_bit_error_rate  The share that theory gives without a code.

    >>> (row,) = agc.simulate("bch:n=7,k=4", errors=2, trials=100)
    >>> row.failures, row.miscorrections, row.predicted
    (0, 100, 1.0)
    """

    failure_interval: tuple[float, float]
    miscorrection_interval: tuple[float, float]
    predicted: float | None
    bits: int | None = None
    bit_errors: int | None = None
    word_error_rate: float | None = None
    word_error_interval: tuple[float, float] | None = None
    bit_error_rate: float | None = None
    bit_error_interval: tuple[float, float] | None = None
    uncoded_bit_error_rate: float | None = None

    @classmethod
    def of(cls, experiment: Experiment, counts: Counts) -> Simulated:
        row = cls(
            **asdict(experiment),
            trials=counts.trials,
            failures=counts.failures,
            miscorrections=counts.miscorrections,
            failure_interval=interval(counts.failures, counts.trials),
            miscorrection_interval=interval(counts.miscorrections, counts.trials),
            predicted=failure_chance(experiment),
        )
        if experiment.ebn0 is None or not isinstance(counts, NoisyCounts):
            return row
        return replace(
            row,
            bits=counts.bits,
            bit_errors=counts.wrong_bits.total,
            word_error_rate=counts.lost / counts.trials,
            word_error_interval=interval(counts.lost, counts.trials),
            bit_error_rate=counts.wrong_bits.total / counts.bits,
            bit_error_interval=counts.wrong_bits.interval(counts.trials, counts.bits),
            uncoded_bit_error_rate=channels.uncoded_error_rate(experiment.ebn0),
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
    total, chunks = (Counts(), _chunks) if experiment.ebn0 is None else (NoisyCounts(), _noisy_chunks)
    for counts in runner(run_chunk, chunks(experiment, trials)):
        total += counts
        advance(counts.trials)
        if stop_after and total.lost >= stop_after:
            break  # which drops the runner, and with it the chunks that are under way
    return total


def run_chunk(chunk: Chunk) -> Counts:
    experiment = chunk.experiment
    if experiment.ebn0 is not None:
        return _run_noisy_chunk(chunk, experiment.ebn0)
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


def _run_noisy_chunk(chunk: Chunk, ebn0: float) -> NoisyCounts:
    from agc.decoders.soft.costs import batch_of_llr

    experiment = chunk.experiment
    code = registry.stored_code(experiment.code)
    order = code.field_spec.order
    rng = np.random.default_rng([experiment.seed, int(np.float64(ebn0).view(np.uint64)), chunk.number])

    messages = channels.random_symbols(code.arithmetic, (chunk.trials, code.k), rng)
    sent = code.encode_plain(messages)
    bits = channels.bits_of(sent, order)
    ratios = channels.through_gaussian_noise(bits, code.k * math.log2(order) / bits[0].size, ebn0, rng)
    received = batch_of_llr(code.field_spec, ratios)
    batch = code.correct_soft(received, experiment.decoder, experiment.effort, experiment.radius)
    is_wrong = batch.ok & (batch.words != sent).any(axis=1)
    wrong_bits = channels.bits_of(code.messages_of(batch.words) ^ messages, order)
    clumps = wrong_bits.sum(axis=(1, 2), dtype=np.int64)
    bit_errors = BitErrors(int(clumps.sum()), int((clumps**2).sum()), int(clumps.max()))
    return NoisyCounts(chunk.trials, int((~batch.ok).sum()), int(is_wrong.sum()), wrong_bits.size, bit_errors)


def _noisy_chunks(experiment: Experiment, trials: int) -> Iterator[Chunk]:
    """Yield chunks whose sizes do not depend on the decoder, so that every decoder gets the same noise."""
    n = registry.stored_code(experiment.code).n
    largest = min(max(_MOST_SYMBOLS_IN_NOISY_CHUNK // n, 1), _MOST_WORDS_IN_NOISY_CHUNK)
    number = sent = 0
    while sent < trials:
        size = min(max(sent // _NOISY_CHUNKS_SO_FAR, _FIRST_NOISY_CHUNK), largest, trials - sent)
        yield Chunk(experiment, number, size)
        sent += size
        number += 1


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
    if experiment.ebn0 is not None:
        return None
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


def series(rows: list[Simulated]) -> dict[tuple[str, str], list[Simulated]]:
    """Return the rows of each code and decoder, which make one table or one line of a chart."""
    grouped: dict[tuple[str, str], list[Simulated]] = {}
    for row in rows:
        grouped.setdefault((row.code, row.decoder), []).append(row)
    return grouped
