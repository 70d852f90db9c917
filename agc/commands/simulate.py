"""agc simulate."""

from __future__ import annotations

import json
from contextlib import ExitStack
from dataclasses import asdict, replace

from agc.codes import registry
from agc.commands import chart, console
from agc.commands.chart import Point
from agc.commands.output import Output
from agc.simulation import trials as simulation
from agc.simulation.cluster import cluster
from agc.simulation.prediction import failure_chance, interval
from agc.simulation.trials import Counts, Experiment, Runner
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


def _experiments(
    names: tuple[str, ...], template: Experiment, errors: range | None, rates: list[float] | None
) -> list[Experiment]:
    """Every point to simulate. Whatever is wrong with one is refused now, before the first has run."""
    if (errors is None) == (rates is None):
        raise AgcError("give either --errors A[:B] or --rate P[,P...]")
    experiments = []
    for code in map(registry.code, names):
        code.decoder(template.decoder, template.radius)
        places = code.n // code.height
        if (errors[-1] if errors else 0) + template.erasures > places:
            raise AgcError(f"{code.name} has only {places} places to damage; ask for fewer errors")
        experiments += [replace(template, code=code.name, errors=count) for count in errors or ()]
        experiments += [replace(template, code=code.name, rate=rate) for rate in rates or ()]
    return experiments


def run(
    names: tuple[str, ...],
    template: Experiment,
    errors: range | None,
    rates: list[float] | None,
    trials: int,
    stop_after: int | None,
    address: str | None,
    plot: str | None,
    as_json: bool,
    force: bool,
    quiet: bool,
) -> int:
    """`template` has the settings that all points share."""
    experiments = _experiments(names, template, errors, rates)
    points = []
    with ExitStack() as stack:
        if plot:
            picture_format = chart.format_of(plot)
            picture = stack.enter_context(Output(plot, force))
        runner: Runner = stack.enter_context(cluster(address)) if address else in_order
        with console.progress("simulating", trials * len(experiments), quiet) as advance:
            for experiment in experiments:
                counts = simulation.run(experiment, trials, stop_after, runner, advance)
                advance(trials - counts.trials)  # those that an early stop has spared
                points.append((experiment, counts))
        if as_json:
            print("\n".join(json.dumps(_record(*point)) for point in points))
        else:
            _show(points)
        if plot:
            picture.write(chart.draw(points, picture_format))
            picture.keep()
    return console.OK
