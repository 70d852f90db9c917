"""`agc params` shows a code's parameters, its matrices and its basis, and searches for its distance and weights."""

from __future__ import annotations

import json
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import FrameType

import click

from agc.api import parameters  # which loads no numpy
from agc.api.codes import engine_of
from agc.api.parameters import CodewordSearch
from agc.codes.base import Code
from agc.codes.names import DEFAULT_CODE
from agc.commands import console, options, status
from agc.commands.declaring import Argument, CommandOptions, Heading, Option, flag
from agc.support import layout, threads
from agc.support.errors import AgcError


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
        if (self.matrix or self.shows_basis) and len(self.code_names) != 1:
            what = "matrix" if self.matrix else "basis"
            raise AgcError(f"--{what} prints the {what} of one code; name exactly one")

    @property
    def wants_search(self) -> bool:
        return self.wants_distance or self.wants_weights

    @property
    def code_names(self) -> tuple[str, ...]:
        return self.bare_names + self.flagged_names


def run(options: ParamsOptions) -> int:
    if not options.quiet:
        console.explain_first_run()
    names = options.code_names
    if not names:
        _print_families(options.as_json)
    elif options.matrix or options.shows_basis:
        _print_matrix_or_basis(engine_of(names[0]), options)
    else:
        entries = list(map(parameters.code_or_table, names))  # all first, so that a bad name leaves no half output
        if options.wants_search:
            return _Searches(options).run(entries)
        _print_entries(entries, options.as_json)
    return status.OK


def _print_families(as_json: bool) -> None:
    families = parameters.families()
    if as_json:
        print("\n".join(map(json.dumps, families)))
    else:
        rows = [(family["example"], family["summary"]) for family in families]
        table = layout.table(("example", "family"), rows, console.width_of(sys.stdout))
        print(*table, "", f"The default code is {DEFAULT_CODE}.", sep="\n")


def _print_matrix_or_basis(code: Code, options: ParamsOptions) -> None:
    if options.as_json:
        print(json.dumps(parameters.record(code, options.shows_basis, options.matrix, options.encoder)))
    elif not options.matrix:
        console.show_facts(parameters.basis_facts(code))
    elif options.language:
        from agc.commands.matrix_scripts import script

        for line in script(code, options.matrix, code.matrix(options.matrix, options.encoder), options.language):
            print(line)
    else:
        base = 16 if options.is_hex else 10
        sys.stdout.buffer.writelines(parameters.matrix_text(code, options.matrix, options.encoder, base))


def _print_entries(entries: list[Code | list[Code]], as_json: bool) -> None:
    for number, entry in enumerate(entries):
        if as_json:
            for code in entry if isinstance(entry, list) else [entry]:
                print(json.dumps(parameters.record(code)))
            continue
        if number:
            print()
        if isinstance(entry, list):
            _print_table(entry)
        else:
            _print_code(entry)


def _print_code(code: Code, found_distance: int | None = None) -> None:
    console.show_facts(parameters.facts(code, found_distance))
    width = console.width_of(sys.stdout)
    print(
        "", *layout.table(("decoder", "radius", "--trace", "success"), parameters.decoder_rows(code), width), sep="\n"
    )
    print(*layout.wrap("A decoder's radius is the most errors that it corrects in one word.", width), sep="\n")


def _print_table(codes: list[Code]) -> None:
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


class _Searches:
    """This runs --distance or --weights on one code after another, and prints what is known if it is stopped."""

    def __init__(self, options: ParamsOptions) -> None:
        self._options = options
        self._status = status.OK
        self._has_printed = False

    def run(self, entries: list[Code | list[Code]]) -> int:
        """Return the exit status. A code that is refused does not keep the others from being searched."""
        options = self._options
        for entry in entries:
            codes = entry if isinstance(entry, list) else [entry]
            searches = [CodewordSearch(code, options.wants_weights) for code in codes]
            if isinstance(entry, list) and not options.as_json and not options.wants_weights:
                print_table = partial(self._print_distances, searches)
                for search in searches:
                    self._finishes(search, print_table)
                print_table()
                continue
            for search in searches:
                # The record is made now, since a signal handler must be quick.
                record = parameters.record(search.code) if options.as_json else None
                print_result = partial(self._print_result, search, record)
                if self._finishes(search, print_result):
                    print_result()
        return self._status

    def _finishes(self, search: CodewordSearch, when_stopped: Callable[[], None]) -> bool:
        """Run the search, and return whether it was not refused."""
        bar = ExitStack()

        def last_words() -> None:
            bar.close()
            when_stopped()

        try:
            with _before_stopping(last_words), bar:
                search.run(self._options.force, bar.enter_context(console.progress_bar(self._options.quiet)))
        except AgcError as error:
            console.say(str(error))
            self._status = status.BAD_INPUT
            return False
        return True

    def _print_result(self, search: CodewordSearch, record: dict[str, object] | None) -> None:
        with self._paragraph(), _long_integers():
            if record:
                print(json.dumps(record | search.record()))
            elif not search.is_finished:
                print(*layout.wrap(search.interrupted_text(), console.width_of(sys.stdout)), sep="\n")
            else:
                _print_code(search.code, search.bounds.lower)
                if search.weights:
                    # A count is never wrapped, so that it can be copied.
                    lines = (f"{weight:6}  {count}" for weight, count in enumerate(search.weights) if count)
                    print("", "weight  codewords", *lines, sep="\n")

    def _print_distances(self, searches: list[CodewordSearch]) -> None:
        columns = ("code", "n", "k", "designed", "bound", "distance")
        found = ((search.code, search.range_text()) for search in searches)
        rows = [(code.name, code.n, code.k, code.designed_distance, code.distance_bound, text) for code, text in found]
        with self._paragraph():
            console.show(console.table(columns, rows, numeric=columns[1:]))

    @contextmanager
    def _paragraph(self) -> Iterator[None]:
        if self._has_printed and not self._options.as_json:
            print()
        yield
        sys.stdout.flush()  # the next search may take hours
        self._has_printed = True


@contextmanager
def _before_stopping(last_words: Callable[[], None]) -> Iterator[None]:
    """Call `last_words` if a signal comes, and then let the signal do what it would have done."""
    is_main_thread = threading.current_thread() is threading.main_thread()  # no other may set a handler
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main_thread else ()
    handlers = {int(number): handler for number in numbers if callable(handler := signal.getsignal(number))}

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    def handle(number: int, frame: FrameType | None) -> None:
        restore()  # first, so that a second signal ends even a write that waits
        with suppress(OSError):
            last_words()
            sys.stdout.flush()
        handlers[number](number, frame)

    for number in handlers:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()


@contextmanager
def _long_integers() -> Iterator[None]:
    """Let Python write integers of more than 4300 digits, which it otherwise refuses."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)
