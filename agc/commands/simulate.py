"""agc simulate."""

from __future__ import annotations

import json
import os
from contextlib import ExitStack
from dataclasses import asdict, replace

from agc.codes import registry
from agc.codes.names import DEFAULT_CODE
from agc.commands import chart, console, options, status
from agc.commands.chart import Point
from agc.commands.declaring import CommandOptions, Group, Heading, Option, count, parsed, path
from agc.io.output import Output
from agc.simulation import trials
from agc.simulation.cluster import cluster
from agc.simulation.trials import Counts, Experiment, Runner, failure_chance, interval
from agc.support.errors import AgcError
from agc.support.threads import in_order

# The options of agc simulate.


_DEFAULT_TRIALS = 1000  # enough to see a failure rate of one per cent, and soon done


class SimulateOptions(CommandOptions):
    given_names: Option[tuple[str, ...]] = Option(
        "-c",
        "--code",
        multiple=True,
        metavar="CODE",
        shell_complete=options.complete_code,
        help=f"The code to try. Give -c several times to compare codes. Default: ${options.CODE_VARIABLE} if it is "
        f"set, or else {DEFAULT_CODE}.",
    )
    decoder = options.DECODER
    radius = options.RADIUS

    damage = Heading("The damage")
    errors = parsed(
        "--errors",
        options.span,
        metavar="A[:B[:STEP]]",
        help="Put exactly A errors into every word. A:B tries each number from A to B, and STEP is the gap between "
        "them.",
    )
    rates = parsed(
        "--rate",
        options.rates,
        metavar="P[,P...]",
        help="In place of --errors, change each symbol with the chance P. Each P is tried in turn.",
    )
    erasures = count("--erasures", metavar="E", help="Also erase E symbols of every word.").with_default(0)

    run = Heading("The run and its results")
    trials = parsed(
        "--trials",
        options.whole_number,
        metavar="N",
        help=f"Send N words, such as 1e7, for each number of errors or each rate. Default: {_DEFAULT_TRIALS}.",
    ).with_default(_DEFAULT_TRIALS)
    max_failures = parsed(
        "--max-failures",
        options.whole_number,
        metavar="N",
        help="Go on to the next number of errors, or the next rate, once N words have been lost.",
    )
    seed = count(
        "--seed",
        metavar="S",
        help="Seed the random words and errors. One seed gives the same counts on any number of threads or "
        "workers. Default: 0.",
    ).with_default(0)
    plot = path(
        "--plot",
        help="Draw the results and the prediction in FILE, a PNG, SVG or PDF. agc must be installed with its extra "
        "'plot'.",
    )
    cluster: Option[str | None] = Option(
        "--cluster",
        metavar="ADDRESS",
        help="Share the work among the workers of the Dask scheduler at this address. agc must be installed with "
        "its extra 'cluster'.",
    )
    as_json = options.JSON
    common = Group(options.Common)

    @property
    def code_names(self) -> tuple[str, ...]:
        # For an option that repeats, click would split the variable at its spaces, which a code's name may have.
        return self.given_names or (os.environ.get(options.CODE_VARIABLE) or DEFAULT_CODE,)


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
