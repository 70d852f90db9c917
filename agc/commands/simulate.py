"""`agc simulate` measures how often a code fails on randomly damaged words."""

from __future__ import annotations

import json
import os
from dataclasses import asdict
from typing import TYPE_CHECKING

from agc.codes.names import DEFAULT_CODE
from agc.commands import console, options, status
from agc.commands.declaring import CommandOptions, Heading, Option, OptionGroup, count, parsed, path
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.api.simulate import Simulated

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
    cluster = options.CLUSTER
    as_json = options.JSON
    common = OptionGroup(options.Common)

    def after_parsing(self) -> None:
        if (self.errors is None) == (self.rates is None):
            raise AgcError("give either --errors A[:B] or --rate P[,P...]")

    @property
    def code_names(self) -> tuple[str, ...]:
        # For an option that repeats, click would split the variable at its spaces, which a code's name may have.
        return self.given_names or (os.environ.get(options.CODE_VARIABLE) or DEFAULT_CODE,)


def run(options: SimulateOptions) -> int:
    from agc.api.simulate import charting, simulate

    # The chart is drawn after the rows are printed, so that they are not lost if it fails.
    with charting(options.plot, options.common.force) as draw:
        with console.progress_bar(options.common.quiet) as progress:
            rows = simulate(
                options.code_names,
                errors=options.errors,
                rate=options.rates,
                erasures=options.erasures,
                trials=options.trials,
                max_failures=options.max_failures,
                seed=options.seed,
                decoder=options.decoder,
                radius=options.radius,
                cluster=options.cluster,
                progress=progress,
            )
        if options.as_json:
            print("\n".join(map(_json, rows)))
        else:
            _print_tables(rows)
        draw(rows)
    return status.OK


def _json(row: Simulated) -> str:
    """Return the line of a row, without the settings that were not given."""
    return json.dumps({key: value for key, value in asdict(row).items() if value is not None or key == "predicted"})


def _print_tables(rows: list[Simulated]) -> None:
    first = rows[0]
    damage = "errors" if first.rate is None else "rate"
    columns = (damage, "trials", "failures", "95% interval", "wrong", "95% interval", "predicted")
    for number, name in enumerate(dict.fromkeys(row.code for row in rows)):
        if number:
            print()
        table = console.table(columns, [_cells(row) for row in rows if row.code == name], columns)
        console.show(f"{name}, decoder {first.decoder}, seed {first.seed}", table)


def _cells(row: Simulated) -> tuple[object, ...]:
    return (
        row.errors if row.rate is None else row.rate,
        row.trials,
        row.failures,
        "{:.2g} to {:.2g}".format(*row.failure_interval),
        row.miscorrections,
        "{:.2g} to {:.2g}".format(*row.miscorrection_interval),
        "not known" if row.predicted is None else f"{row.predicted:.2g}",
    )
