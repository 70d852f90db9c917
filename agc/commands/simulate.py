"""`agc simulate` measures how often a code fails on randomly damaged words."""

from __future__ import annotations

import json
import os
import re
from dataclasses import asdict
from decimal import Decimal
from typing import TYPE_CHECKING

from agc.codes.names import DEFAULT_CODE
from agc.commands import console, options, status
from agc.commands.declaring import CommandOptions, Heading, Option, OptionGroup, count, parsed, path
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.api.simulate import Simulated

_DEFAULT_TRIALS = 1000  # enough to see a failure rate of one per cent, and soon done
_DECIMAL = r"[-+]?(?:[0-9]{1,3}(?:\.[0-9]{0,3})?|\.[0-9]{1,3})"


def _decibels(text: str) -> list[float]:
    """Parse A[:B[:STEP]], with B included. Decimals keep 0.1 + 0.2 at 0.3, and so the seed of each row as typed."""
    if match := re.fullmatch(f"({_DECIMAL})(?::({_DECIMAL})(?::({_DECIMAL}))?)?", text.strip()):
        first, last, step = Decimal(match[1]), Decimal(match[2] or match[1]), Decimal(match[3] or 1)
        if first <= last and step > 0:
            return [float(first + number * step) for number in range(int((last - first) / step) + 1)]
    raise ValueError(f"'{text}' is not A[:B[:STEP]] in dB, with A <= B and STEP > 0; write it like 5 or -1:6:0.5")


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
    decoders: Option[tuple[str, ...]] = Option(
        "--decoder",
        multiple=True,
        metavar="NAME",
        shell_complete=options.complete_decoder,
        help="The decoding algorithm, by default auto. 'agc params CODE' shows which suit a code. Give it several "
        "times to compare decoders. With --ebn0, auto, gmd, chase and kv are soft, and hard is auto on the signs "
        "alone.",
    )
    effort = options.EFFORT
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
    ebn0 = parsed(
        "--ebn0",
        _decibels,
        metavar="A[:B[:STEP]]",
        help="In place of --errors, send the bits by BPSK through Gaussian noise, at an Eb/N0 of A dB. A:B tries each "
        "value from A to B, and STEP is the gap between them, by default 1.",
    )
    erasures = count("--erasures", metavar="E", help="Also erase E symbols of every word.").with_default(0)

    run = Heading("The run and its results")
    trials = parsed(
        "--trials",
        options.whole_number,
        metavar="N",
        help=f"Send N words, such as 1e7, for each row of the results. Default: {_DEFAULT_TRIALS}.",
    ).with_default(_DEFAULT_TRIALS)
    max_failures = parsed(
        "--max-failures",
        options.whole_number,
        metavar="N",
        help="Go on to the next row of the results once N words have been lost.",
    )
    seed = count(
        "--seed",
        metavar="S",
        help="Seed the random words and errors. One seed gives the same counts on any number of threads or "
        "workers. Default: 0.",
    ).with_default(0)
    plot = path(
        "--plot", help="Draw the results in FILE, a PNG, SVG or PDF. agc must be installed with its extra 'plot'."
    )
    cluster = options.CLUSTER
    as_json = options.JSON
    common = OptionGroup(options.Common)

    def after_parsing(self) -> None:
        if [self.errors, self.rates, self.ebn0].count(None) != 2:
            raise AgcError("give either --errors A[:B] or --rate P[,P...] or --ebn0 A[:B]")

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
                ebn0=options.ebn0,
                erasures=options.erasures,
                trials=options.trials,
                max_failures=options.max_failures,
                seed=options.seed,
                decoder=[name.lower() for name in options.decoders] or "auto",
                effort=options.effort,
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
    from agc.api.simulate import series

    first = rows[0]
    damage = "errors" if first.rate is None else "rate"
    columns = (damage, "trials", "failures", "95% interval", "wrong", "95% interval", "predicted")
    of_noise = ("Eb/N0", "trials", "failures", "wrong", "WER", "95% interval", "BER", "95% interval")
    headings, cells = (columns, _cells) if first.ebn0 is None else (of_noise, _cells_of_noise)
    effort = "" if first.effort is None else f", effort {first.effort}"
    for number, ((code, decoder), own) in enumerate(series(rows).items()):
        if number:
            print()
        table = console.table(headings, list(map(cells, own)), headings)
        console.show(f"{code}, decoder {decoder}{effort}, seed {first.seed}", table)


def _cells_of_noise(row: Simulated) -> tuple[object, ...]:
    assert row.word_error_interval and row.bit_error_interval
    return (
        f"{row.ebn0:g}",
        row.trials,
        row.failures,
        row.miscorrections,
        f"{row.word_error_rate:.2g}",
        "{:.2g} to {:.2g}".format(*row.word_error_interval),
        f"{row.bit_error_rate:.2g}",
        "{:.2g} to {:.2g}".format(*row.bit_error_interval),
    )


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
