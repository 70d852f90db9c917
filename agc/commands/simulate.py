"""agc simulate."""

import json
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import Any

from agc.codes import registry
from agc.commands import console
from agc.commands.output import Output
from agc.simulation import trials as simulation
from agc.simulation.trials import Counts, Experiment
from agc.support.errors import AgcError
from agc.support.threads import in_order


def _record(experiment: Experiment, counts: Counts) -> dict[str, Any]:
    given = {key: value for key, value in asdict(experiment).items() if value is not None}
    return (
        given
        | asdict(counts)
        | {
            "failure_interval": simulation.interval(counts.failures, counts.trials),
            "miscorrection_interval": simulation.interval(counts.miscorrections, counts.trials),
            "predicted": simulation.predicted(experiment),
        }
    )


def _show(results: list[tuple[Experiment, Counts]]) -> None:
    def rate(events: int, trials: int) -> str:
        return "{:.2g} to {:.2g}".format(*simulation.interval(events, trials))

    axis = "errors" if results[0][0].rate is None else "rate"
    columns = (axis, "trials", "failures", "95% interval", "wrong", "95% interval ", "predicted")
    for number, code in enumerate(dict.fromkeys(experiment.code for experiment, _ in results)):
        rows = [
            (
                getattr(e, axis),
                c.trials,
                c.failures,
                rate(c.failures, c.trials),
                c.miscorrections,
                rate(c.miscorrections, c.trials),
                f"{simulation.predicted(e):.2g}",
            )
            for e, c in results
            if e.code == code
        ]
        title = f"{code}, decoder {results[0][0].decoder}, seed {results[0][0].seed}"
        console.show(*[""][:number], title, console.table(columns, rows, columns))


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
    if (errors is None) == (rates is None):
        raise AgcError("give either --errors A[:B] or --rate P[,P...]")
    experiments = []
    for code in map(registry.code, names):
        code.decoder(template.decoder, template.radius)
        if (errors[-1] if errors else 0) + template.erasures > code.n // code.height:
            raise AgcError(f"{code.name} has only {code.n // code.height} places to damage; ask for fewer errors")
        experiments += [replace(template, code=code.name, errors=count) for count in errors or ()]
        experiments += [replace(template, code=code.name, rate=rate) for rate in rates or ()]
    results = []
    with ExitStack() as stack:
        if plot:
            from agc.commands import chart

            kind, picture = chart.format_of(plot), stack.enter_context(Output(plot, force))
        runner = stack.enter_context(simulation.cluster(address)) if address else in_order
        with console.progress("simulating", trials * len(experiments), quiet) as advance:
            for experiment in experiments:
                counts = simulation.run(experiment, trials, stop_after, runner, advance)
                advance(trials - counts.trials)
                results.append((experiment, counts))
        if as_json:
            print("\n".join(json.dumps(_record(*result)) for result in results))
        else:
            _show(results)
        if plot:
            picture.write(chart.draw(results, kind))
            picture.keep()
    return console.OK
