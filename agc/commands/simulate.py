"""agc simulate."""

from __future__ import annotations

import json
from contextlib import ExitStack
from dataclasses import asdict, replace

from agc.codes import registry
from agc.commands import chart, console, status
from agc.commands.chart import Point
from agc.commands.options.simulate import SimulateOptions
from agc.io.output import Output
from agc.simulation import trials
from agc.simulation.cluster import cluster
from agc.simulation.trials import Counts, Experiment, Runner, failure_chance, interval
from agc.support.errors import AgcError
from agc.support.threads import in_order


def _record(experiment: Experiment, counts: Counts) -> dict[str, object]:
    return {
        **{key: value for key, value in asdict(experiment).items() if value is not None},
        **asdict(counts),
        "failure_interval": interval(counts.failures, counts.trials),
        "miscorrection_interval": interval(counts.miscorrections, counts.trials),
        "predicted": failure_chance(experiment),
    }


def _row(experiment: Experiment, counts: Counts) -> tuple[object, ...]:
    def with_interval(events: int) -> tuple[int, str]:
        low, high = interval(events, counts.trials)
        return events, f"{low:.2g} to {high:.2g}"

    damage = experiment.errors if experiment.rate is None else experiment.rate
    chance = failure_chance(experiment)
    prediction = "not known" if chance is None else f"{chance:.2g}"
    return damage, counts.trials, *with_interval(counts.failures), *with_interval(counts.miscorrections), prediction


def _show(points: list[Point]) -> None:
    """A table for each code."""
    first = points[0][0]
    damage = "errors" if first.rate is None else "rate"
    columns = (damage, "trials", "failures", "95% interval", "wrong", "95% interval", "predicted")
    for number, name in enumerate(dict.fromkeys(experiment.code for experiment, _ in points)):
        if number:
            print()
        rows = [_row(experiment, counts) for experiment, counts in points if experiment.code == name]
        console.show(f"{name}, decoder {first.decoder}, seed {first.seed}", console.table(columns, rows, columns))


def _experiments(options: SimulateOptions) -> list[Experiment]:
    """Every point to simulate. Whatever is wrong with one is refused now, before the first has run."""
    if (options.errors is None) == (options.rates is None):
        raise AgcError("give either --errors A[:B] or --rate P[,P...]")
    most_errors = options.errors[-1] if options.errors else 0
    experiments = []
    for code in map(registry.code, options.code_names):
        code.decoder(options.decoder, options.radius)
        places = code.n // code.height
        if most_errors + options.erasures > places:
            raise AgcError(f"{code.name} has only {places} places to damage; ask for fewer errors")
        shared = Experiment(
            code.name, options.decoder, erasures=options.erasures, radius=options.radius, seed=options.seed
        )
        experiments += [replace(shared, errors=errors) for errors in options.errors or ()]
        experiments += [replace(shared, rate=rate) for rate in options.rates or ()]
    return experiments


def run(options: SimulateOptions) -> int:
    experiments = _experiments(options)
    points = []
    with ExitStack() as stack:
        if options.plot:
            picture_format = chart.format_of(options.plot)
            picture = stack.enter_context(Output(options.plot, options.common.force))
        runner: Runner = stack.enter_context(cluster(options.cluster)) if options.cluster else in_order
        with console.progress("simulating", options.trials * len(experiments), options.common.quiet) as advance:
            for experiment in experiments:
                counts = trials.run(experiment, options.trials, options.max_failures, runner, advance)
                advance(options.trials - counts.trials)  # those that an early stop has spared
                points.append((experiment, counts))
        if options.as_json:
            print("\n".join(json.dumps(_record(*point)) for point in points))
        else:
            _show(points)
        if options.plot:
            picture.write(chart.draw(points, picture_format))
            picture.keep()
    return status.OK
