"""`agc.simulate` measures how often codes fail on randomly damaged words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from numbers import Integral, Real
from typing import TYPE_CHECKING

from agc.api.arguments import PathLike, as_path
from agc.api.codes import Code, engine_of
from agc.simulation.chart import charting as charting
from agc.simulation.trials import Experiment, run
from agc.simulation.trials import Simulated as Simulated
from agc.simulation.trials import series as series
from agc.support.errors import AgcError
from agc.support.progress import Progress, begin
from agc.support.threads import in_order

if TYPE_CHECKING:
    from agc.codes import base
    from agc.support.cluster import Runner

_MOST_DECIBELS = 100  # either way from 0; far past any channel, and well within the range of a float


def simulate(
    code: str | Code | Iterable[str | Code] | None = None,
    *,
    errors: int | Iterable[int] | None = None,
    rate: float | Iterable[float] | None = None,
    ebn0: float | Iterable[float] | None = None,
    erasures: int = 0,
    trials: float = 1000,
    max_failures: float | None = None,
    seed: int = 0,
    decoder: str | Iterable[str] = "auto",
    effort: int | None = None,
    radius: int | None = None,
    plot: PathLike | None = None,
    force: bool = False,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> list[Simulated]:
    """Encode random messages, damage and decode the words, and return the counts, as `agc simulate` does.

    code          A name or an `agc.Code`, or a list of them to compare.
    errors        The number of errors in every word, or a list or range of such numbers.
    rate          In place of `errors`, the chance that a symbol changes, or a list of chances.
    ebn0          In place of both, Eb/N0 in dB for BPSK through Gaussian noise, or a list of such values.
    erasures      How many symbols of every word are erased as well.
    trials        How many words are sent for each row, such as 1e7.
    max_failures  Go on to the next row once so many words are lost.
    seed          One seed gives the same counts on any number of threads or workers.
    decoder       One of the code's `decoders`, or a list to compare. It and `radius` are as in `Code.decode`.
                  With `ebn0` it may be a soft decoder, or "hard", which is "auto" on the signs alone.
    effort        With `ebn0`, how hard a soft decoder tries.
    plot          A PNG, SVG or PDF file in which to draw the rows. `force` replaces one that exists.
    cluster       The address of a Dask scheduler, whose workers then share the trials.
    progress      It is called with the name of the phase, the words done, and their total.

    Returns an `agc.Simulated` for each code, each decoder and each amount of damage. Whatever is
    wrong with an argument raises AgcError before the first word is sent.

    >>> rows = agc.simulate("rs:n=15,k=11", errors=[2, 3], trials=100)
    >>> [(row.errors, row.lost) for row in rows]
    [(2, 0), (3, 100)]
    """
    if [errors is None, rate is None, ebn0 is None].count(False) != 1:
        raise AgcError("give either errors or rate or ebn0, such as errors=range(2, 5), rate=[0.05, 0.1] or ebn0=4.5")
    decoders = _each(decoder)
    if not all(isinstance(name, str) for name in decoders) or not isinstance(cluster, str | None):
        raise AgcError('a decoder and a cluster are named by strings, such as "bm" and "tcp://HOST:8786"')
    trials = _count("trials", trials, least=1)
    max_failures = None if max_failures is None else _count("max_failures", max_failures, least=1)
    radius = None if radius is None else _count("radius", radius)
    effort = None if effort is None else _count("effort", effort)
    shared = Experiment(
        "", erasures=_count("erasures", erasures), radius=radius, seed=_count("seed", seed), effort=effort
    )
    if ebn0 is None and effort is not None:
        raise AgcError("only soft decoders take an effort, and they need Eb/N0; give ebn0, or leave the effort out")
    if ebn0 is not None and shared.erasures:
        raise AgcError("Gaussian noise erases nothing; leave out either the erasures or ebn0")
    counts, rates, levels = (() if given is None else _each(given) for given in (errors, rate, ebn0))
    experiments = [
        experiment
        for engine in map(engine_of, _each(code))
        for name in dict.fromkeys(map(str, decoders))
        for experiment in _experiments(engine, replace(shared, decoder=name), counts, rates, levels)
    ]
    if not experiments:
        raise AgcError("there is nothing to simulate; give at least one code, one decoder and one amount of damage")

    with ExitStack() as stack:
        draw = stack.enter_context(charting(None if plot is None else as_path(plot), force))
        runner: Runner = in_order
        if cluster:
            from agc.support.cluster import cluster as connected

            runner = stack.enter_context(connected(cluster))
        advance = begin(progress, "simulating", trials * len(experiments))
        rows = []
        for experiment in experiments:
            rows.append(Simulated.of(experiment, run(experiment, trials, max_failures, runner, advance)))
            advance(trials - rows[-1].trials)  # those that an early stop has spared
        draw(rows)
    return rows


def _experiments(
    code: base.Code, shared: Experiment, counts: Sequence[object], rates: Sequence[object], levels: Sequence[object]
) -> Iterator[Experiment]:
    """Yield the experiments on one code, and refuse any that it cannot run."""
    of_code = replace(shared, code=code.name)
    if levels:
        code.soft_decoder(shared.decoder, shared.effort, shared.radius)
        yield from (replace(of_code, ebn0=_decibels(level)) for level in levels)
        return
    code.decoder(shared.decoder, shared.radius)
    places = code.n // code.height
    with_errors = (replace(of_code, errors=_count("errors", count)) for count in counts)
    for experiment in chain(with_errors, (replace(of_code, rate=_chance(rate)) for rate in rates)):
        if (experiment.errors or 0) + experiment.erasures > places:
            raise AgcError(f"{code.name} has only {places} places to damage; ask for fewer errors")
        yield experiment


def _each(given: object) -> Sequence[object]:
    """Return the values of an argument that takes one or several. A range is not listed, since it may be vast."""
    if isinstance(given, range):
        return given
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]


def _count(name: str, value: object, least: int = 0) -> int:
    if not isinstance(value, Real) or value % 1 != 0 or value < least:
        raise AgcError(f"{name}={value!r} is not a count; use a whole number from {least}")
    return int(value) if isinstance(value, Integral) else int(float(value))


def _chance(value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise AgcError(f"rate={value!r} is not a chance; use a number from 0 to 1, such as 0.05")
    return float(value)


def _decibels(value: object) -> float:
    if not isinstance(value, Real) or not -_MOST_DECIBELS <= float(value) <= _MOST_DECIBELS:
        raise AgcError(f"ebn0={value!r} is not a ratio in dB; use a number from -{_MOST_DECIBELS} to {_MOST_DECIBELS}")
    return float(value) + 0.0  # which makes -0.0 the same seed as 0.0
