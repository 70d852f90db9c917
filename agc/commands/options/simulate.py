"""The options of agc simulate."""

from __future__ import annotations

import os

from agc.codes.names import DEFAULT_CODE
from agc.commands.options import shared, values
from agc.commands.options.declaring import Group, Option, Options, count, parsed, path

_DEFAULT_TRIALS = 1000  # enough to see a failure rate of one per cent, and soon done


class SimulateOptions(Options):
    given_names: Option[tuple[str, ...]] = Option(
        "-c",
        "--code",
        multiple=True,
        metavar="CODE",
        shell_complete=shared.complete_code,
        help="Repeat to compare codes.",
    )
    errors = parsed("--errors", values.span, metavar="A[:B[:STEP]]", help="Errors in every word, from A to B.")
    rates = parsed("--rate", values.rates, metavar="P[,P...]", help="The chance that each symbol changes.")
    erasures = count("--erasures", metavar="E", help="Erasures in every word as well.").with_default(0)
    trials = parsed(
        "--trials", values.count, metavar="N", help=f"Words for each point. Default: {_DEFAULT_TRIALS}."
    ).with_default(_DEFAULT_TRIALS)
    max_failures = parsed(
        "--max-failures", values.count, metavar="N", help="Leave a point once so many words are lost."
    )
    seed = count("--seed", metavar="S", help="One seed gives the same counts anywhere. Default: 0.").with_default(0)
    plot = path("--plot", help="Draw a PNG, SVG or PDF. Needs the plot extra.")
    cluster: Option[str | None] = Option(
        "--cluster", metavar="ADDRESS", help="Run on a Dask scheduler. Needs the cluster extra."
    )
    decoder = shared.DECODER
    radius = shared.RADIUS
    as_json = shared.JSON
    common = Group(shared.Common)

    @property
    def code_names(self) -> tuple[str, ...]:
        # For an option that repeats, click would split the variable at its spaces, which a code's name may have.
        return self.given_names or (os.environ.get(shared.CODE_VARIABLE) or DEFAULT_CODE,)
