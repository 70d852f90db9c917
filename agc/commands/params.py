"""agc params."""

from __future__ import annotations

import json
import math
import re
import sys

import click

from agc.codes import registry
from agc.codes.base import Code
from agc.codes.names import DEFAULT_CODE, NoSize
from agc.commands import console, options, status
from agc.commands.declaring import Argument, CommandOptions, Heading, Option, flag
from agc.decoders.base import Decoder, usable_decoders
from agc.support import layout, threads
from agc.support.errors import AgcError
from agc.support.layout import counted

# The options of agc params.


class ParamsOptions(CommandOptions):
    bare_names: Argument[tuple[str, ...]] = Argument(
        nargs=-1, metavar="[CODE]...", shell_complete=options.complete_code
    )
    # The other commands take their code after -c, so that habit works here too.
    flagged_names: Option[tuple[str, ...]] = Option("-c", "--code", multiple=True, hidden=True)

    searches = Heading("Searching through the codewords")
    wants_distance = flag(
        "--distance",
        help="Search for the true minimum distance, which may exceed the proven bound. Ctrl-C stops the search and "
        "prints the bounds so far.",
    )
    wants_weights = flag(
        "--weights",
        help="Count the codewords of each weight, which is the number of symbols that are not 0. This gives the "
        "distance too.",
    )
    force = flag("-f", "--force", help="Start such a search even if it would take more than a day.")
    jobs = options.JOBS
    quiet = flag("-q", "--quiet", help="Show no progress bar.")

    matrices = Heading("Matrices and bases")
    matrix: Option[str | None] = Option(
        "--matrix",
        type=click.Choice(["generator", "check"], case_sensitive=False),
        help="Print the generator matrix of the --encoder, or the parity-check matrix.",
    )
    is_hex = flag("--hex", help="Print the matrix in hex, and not in decimal.")
    language: Option[str | None] = Option(
        "--format",
        type=click.Choice(["sage", "magma", "gap"], case_sensitive=False),
        help="Print the matrix and its field as lines to paste into SageMath, Magma or GAP.",
    )
    shows_basis = flag(
        "--basis",
        help="For a code on a curve, write out the functions whose values are the rows of its matrix, however long "
        "they are.",
    )
    encoder = options.ENCODER

    general = Heading("General options")
    as_json = options.JSON

    def after_parsing(self) -> None:
        if self.language and not self.matrix:
            raise AgcError("--format is that of a matrix; add --matrix generator or --matrix check")
        if self.language and (self.as_json or self.is_hex):
            raise AgcError(f"--format and {'--json' if self.as_json else '--hex'} are two formats; leave one out")
        if self.shows_basis and self.matrix:
            raise AgcError("--basis and --matrix print different things; ask for one at a time")
        threads.set_jobs(self.jobs)
        if self.wants_search and (self.matrix or self.shows_basis):
            raise AgcError("--matrix and --basis do not go with --distance or --weights; ask for one at a time")
        if self.wants_search and not self.code_names:
            raise AgcError("--distance and --weights need a code; name one, as in agc params golay --weights")
        if self.force and not self.wants_search:
            raise AgcError("--force starts a long search; add --distance or --weights, or leave it out")

    @property
    def wants_search(self) -> bool:
        return self.wants_distance or self.wants_weights

    @property
    def code_names(self) -> tuple[str, ...]:
        return self.bare_names + self.flagged_names

    @property
    def base(self) -> int:
        """The base in which a matrix is printed."""
        return 16 if self.is_hex else 10


_LOG10_LEAST_FLOAT = -300  # a chance below this is written from its logarithm, since a float cannot hold it


def record(code: Code) -> dict[str, object]:
    """What --json prints."""
    decoders = {name: code.decoder(name) for name in usable_decoders(code)}
    return {
        "code": code.name,
        "field": code.field_spec.order,
        "polynomial": code.field_spec.polynomial or None,
        "primitive_element": code.field_spec.primitive_element,
        "n": code.n,
        "k": code.k,
        "overhead": code.n / code.k - 1,
        "designed_distance": code.designed_distance,
        "distance_bound": code.distance_bound,
        "exact_distance": code.exact_distance,
        "radius": code.radius,
        "decoders": {name: decoder.radius for name, decoder in decoders.items()} | {"auto": code.radius},
        "guaranteed": {name: decoder.guaranteed for name, decoder in decoders.items()},
        "failure_at_radius": {name: decoder.failure_chance(decoder.radius, 0) for name, decoder in decoders.items()},
        "takes_erasures": {name: decoder.takes_erasures for name, decoder in decoders.items()},
        "can_trace": {name: decoder.can_trace for name, decoder in decoders.items()},
        "miscorrection": 10**code.log10_miscorrection,
        **code.figures(),
        **_basis_record(code),
    }


def _basis_record(code: Code) -> dict[str, object]:
    basis = code.curve_basis()
    return {} if basis is None else {"basis": basis.record() if basis.is_quick else None}


def _chance_text(log10_chance: float) -> str:
    if log10_chance > _LOG10_LEAST_FLOAT:
        return f"{10**log10_chance:.2g}"
    exponent = math.floor(log10_chance)
    return f"{10 ** (log10_chance - exponent):.1f}e{exponent}"


def _success_text(decoder: Decoder) -> str:
    """What becomes of a word with no more errors than the radius."""
    guaranteed = decoder.guaranteed
    if guaranteed == decoder.radius:
        return "guaranteed up to the radius"
    chance = decoder.failure_chance(decoder.radius, 0)
    if chance is None:
        beyond = "the chance of failure is not known"
    else:
        estimate = f"about {chance:.2g}" if chance else f"under 1e{_LOG10_LEAST_FLOAT}"
        beyond = f"success is probable: {estimate} of words with {counted(decoder.radius, 'error')} fail"
    if guaranteed is None:
        return f"never guaranteed; {beyond}"
    certain = f"up to {counted(guaranteed, 'error')}" if guaranteed else "only for words without errors"
    return f"guaranteed {certain}; past that, {beyond}"


def _decoder_row(code: Code, name: str) -> tuple[object, ...]:
    """What the decoder promises, or why it does not suit this code."""
    try:
        decoder = code.decoder(name)
    except AgcError as error:
        cause = str(error).partition(";")[0]
        return name, "-", "", re.sub(rf" of {code.family}\S*", "", cause)  # the code's name stands above
    remarks = [_success_text(decoder), decoder.note, "" if decoder.takes_erasures else "takes no erasures"]
    can_trace = decoder.can_trace and name != "auto"
    return name, decoder.radius, "yes" if can_trace else "", "; ".join(filter(None, remarks))


def _radius_text(code: Code) -> str:
    return f"{counted(code.radius, 'error')} always corrected, or 2 x errors + erasures < {code.distance_bound}"


def describe(code: Code, found_distance: int | None = None) -> None:
    if "genus" in code.figures():
        bound = {"order bound": f"{code.distance_bound} (the distance is at least this, by the pole orders)"}
    else:
        bound = {"proven bound": f"{code.distance_bound} (the distance is at least this)"}
    miscorrection = _chance_text(code.log10_miscorrection)
    facts = {
        "code": code.name,
        "[n, k]": f"[{code.n}, {code.k}], rate {code.k / code.n:.3f}, overhead {code.n / code.k - 1:.1%}",
        "field": code.field_spec.describe(),
        "designed distance": f"{code.designed_distance} (the least distance that the construction promises)",
        **bound,
        "exact distance": found_distance or code.exact_distance or "not known (--distance searches for it)",
        "radius": _radius_text(code),
        "miscorrection": f"{miscorrection} (the share of random words that decode, wrongly)",
        **code.facts(),
    }
    console.show_facts(facts)
    width = console.width_of(sys.stdout)
    rows = [_decoder_row(code, name) for name in code.decoder_names()]
    print("", *layout.table(("decoder", "radius", "--trace", "success"), rows, width), sep="\n")
    print(*layout.wrap("A decoder's radius is the most errors that it corrects in one word.", width), sep="\n")


def _list_codes(codes: list[Code]) -> None:
    columns = ("code", "n", "k", "overhead", "designed", "bound", "radius")
    rows = [
        (
            code.name,
            code.n,
            code.k,
            f"{code.n / code.k - 1:.0%}",
            code.designed_distance,
            code.distance_bound,
            code.radius,
        )
        for code in codes
    ]
    console.show(console.table(columns, rows, numeric=columns[1:]))


def _list_families(as_json: bool) -> None:
    families = {name: registry.family(name) for name in registry.entry_points()}
    if as_json:
        for name, family in families.items():
            print(json.dumps({"family": name, "summary": family.summary, "example": family.example}))
    else:
        rows = [(family.example, family.summary) for family in families.values()]
        table = layout.table(("example", "family"), rows, console.width_of(sys.stdout))
        print(*table, "", f"The default code is {DEFAULT_CODE}.", sep="\n")


def _print_matrix(code: Code, which: str, options: ParamsOptions) -> None:
    from agc.formats.raw.conventions import Rows
    from agc.formats.raw.text import Text

    matrix = code.matrix(which, options.encoder)
    if options.as_json:
        print(json.dumps(record(code) | {"matrix": matrix.tolist()}))
        return
    if options.language:
        from agc.commands.matrix_scripts import script

        for line in script(code, which, matrix, options.language):
            print(line)
        return
    lines = Text(code, is_words=True, base=options.base)
    for start in range(0, len(matrix), lines.batch_size):
        sys.stdout.buffer.write(lines.render(Rows(matrix[start : start + lines.batch_size])))


def _print_basis(code: Code, as_json: bool) -> None:
    from agc.codes.families.curve_basis import basis_facts
    from agc.codes.families.curve_facts import equation_facts

    basis = code.curve_basis()
    if basis is None:
        raise AgcError(
            f"{code.name} has no basis of functions; name a code on a curve, "
            "without subfield=, shorten=, puncture=, extend= or interleaving"
        )
    if as_json:
        print(json.dumps(record(code) | {"basis": basis.record()}))
    else:
        console.show_facts({"code": code.name, **equation_facts(basis.curve), **basis_facts(basis, in_full=True)})


def _code_or_table(name: str) -> Code | list[Code]:
    """A name that stops short of one code stands for a table of them."""
    try:
        return registry.code(name)
    except NoSize as incomplete:
        return [registry.stored_code(example) for example in incomplete.codes]


def run(options: ParamsOptions) -> int:
    if not options.quiet:
        console.explain_first_run()
    names = options.code_names
    if options.matrix:
        if len(names) != 1:
            raise AgcError("--matrix prints the matrix of one code; name exactly one")
        _print_matrix(registry.code(names[0]), options.matrix, options)
        return status.OK
    if options.shows_basis:
        if len(names) != 1:
            raise AgcError("--basis prints the basis of one code; name exactly one")
        _print_basis(registry.code(names[0]), options.as_json)
        return status.OK
    if not names:
        _list_families(options.as_json)
    entries = [_code_or_table(name) for name in names]  # all first, so that a bad name leaves no half output
    if options.wants_search:
        from agc.commands import params_search

        return params_search.run(entries, options)
    for number, entry in enumerate(entries):
        if options.as_json:
            for code in entry if isinstance(entry, list) else [entry]:
                print(json.dumps(record(code)))
            continue
        if number:
            print()
        if isinstance(entry, list):
            _list_codes(entry)
        else:
            describe(entry)
    return status.OK
