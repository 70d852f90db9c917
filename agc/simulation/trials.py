"""Counting failures and miscorrections on random words.

Trials come in chunks that each draw from their own seed and are tallied in order, so the counts depend
on the seed alone, not on how many workers there are or where they run.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from agc.codes import registry
from agc.simulation import channels
from agc.support.errors import AgcError
from agc.support.threads import in_order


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
    failures: int = 0
    miscorrections: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.trials + other.trials, self.failures + other.failures, self.miscorrections + other.miscorrections
        )


Chunk = tuple[Experiment, int, int]  # with its index and its number of trials
Runner = Callable[[Callable[[Chunk], Counts], Iterable[Chunk]], Any]  # an ordered map, as a generator


def run_chunk(chunk: Chunk) -> Counts:
    experiment, index, trials = chunk
    code = registry.code(experiment.code)
    field, rate_bits = code.arithmetic, int(np.float64(experiment.rate or 0).view(np.int64))
    rng = np.random.default_rng([experiment.seed, experiment.errors or 0, rate_bits, index])
    sent = code.encode_plain(rng.integers(0, field.order, (trials, code.k), field.dtype))
    words = sent.copy()
    channels.with_rate(field, words, experiment.rate or 0, rng)
    erased = channels.with_counts(field, words, code.height, experiment.errors or 0, experiment.erasures, rng)
    ok = code.correct(words, erased, experiment.decoder, experiment.radius).ok
    return Counts(trials, int((~ok).sum()), int((ok & (words != sent).any(axis=1)).sum()))


def run(
    experiment: Experiment,
    trials: int,
    stop_after: int | None = None,
    runner: Runner = in_order,
    advance: Callable[[int], None] = lambda trials: None,
) -> Counts:
    """With `stop_after`, it ends with the chunk in which failures and miscorrections reach that number."""
    largest = 16 if experiment.decoder == "list" else min(max((1 << 20) // registry.code(experiment.code).n, 1), 4096)

    def chunks() -> Iterator[Chunk]:
        index, left = 0, trials
        while left:
            size = min(16 << min(index, 8), largest, left)  # small at first, so that an early stop is early
            yield experiment, index, size
            index, left = index + 1, left - size

    total = Counts()
    with closing(runner(run_chunk, chunks())) as results:
        for counts in results:
            total += counts
            advance(counts.trials)
            if stop_after and total.failures + total.miscorrections >= stop_after:
                break
    return total


@contextmanager
def cluster(address: str) -> Iterator[Runner]:
    """A runner on a Dask scheduler, whose workers must have agc."""
    try:
        from distributed import Client
    except ImportError as error:
        raise AgcError("--cluster needs Dask; install agc-codes with its cluster extra") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise AgcError(f"no Dask scheduler answers at {address}; check the address, like tcp://HOST:8786") from error

    def runner(work: Callable[[Chunk], Counts], chunks: Iterable[Chunk]) -> Iterator[Counts]:
        pending: deque[Any] = deque()
        window = 4 * max(sum(client.nthreads().values()), 1)
        for chunk in chunks:
            pending.append(client.submit(work, chunk, pure=False))
            if len(pending) >= window:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)

    with client:
        if not client.nthreads():
            raise AgcError(f"the Dask scheduler at {address} has no workers; start some first")
        try:
            yield runner
        except ImportError as error:
            raise AgcError(f"a Dask worker cannot run agc ({error}); install agc-codes on every worker") from error


def interval(events: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a rate."""
    z = 1.959964
    centre, spread = events + z * z / 2, z * math.sqrt(events * (trials - events) / trials + z * z / 4)
    low, high = (centre - spread) / (trials + z * z), (centre + spread) / (trials + z * z)
    return low if events else 0.0, high if events < trials else 1.0


def _binomial(n: int, count: int, p: float) -> float:
    if p in (0, 1):
        return float(count == n * p)
    ways = math.lgamma(n + 1) - math.lgamma(count + 1) - math.lgamma(n - count + 1)
    return math.exp(ways + count * math.log(p) + (n - count) * math.log1p(-p))


def predicted(experiment: Experiment) -> float:
    """The share of words not restored, if the decoder does just what `params` says."""
    code = registry.code(experiment.code)
    decoder, columns = code.decoder(experiment.decoder, experiment.radius), code.n // code.height

    def with_errors(errors: int) -> float:
        errors += (experiment.erasures + code.distance_bound % 2) // 2  # two erasures weigh as one error
        if errors > decoder.radius:
            return 1.0
        is_sure = decoder.log10_failure is None or errors <= (decoder.guaranteed or 0)
        return 0.0 if is_sure or decoder.log10_failure is None else 10 ** decoder.log10_failure(errors)

    if experiment.rate is None:
        return with_errors(experiment.errors or 0)
    column_rate = 1 - (1 - experiment.rate) ** code.height
    together = sum(
        chance * with_errors(t) for t in range(columns + 1) if (chance := _binomial(columns, t, column_rate))
    )
    if code.height == 1 or experiment.decoder == "collaborative":
        return min(together, 1.0)
    one_row = sum(_binomial(columns, t, experiment.rate) for t in range(code.radius + 1, columns + 1))
    return min(together, code.height * one_row, 1.0)
