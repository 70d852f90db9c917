"""Options that several commands take."""

from __future__ import annotations

import click

from agc.codes.base import ENCODERS
from agc.codes.names import DEFAULT_CODE
from agc.commands import console
from agc.commands.files.selection import Selection
from agc.commands.options import values
from agc.commands.options.declaring import (
    PATH,
    Argument,
    Group,
    Heading,
    Option,
    Options,
    choice,
    completing,
    count,
    flag,
    listing,
    parsed,
    path,
    repeated,
)
from agc.decoders import registry as decoder_registry
from agc.io.pipes import STANDARD
from agc.support import threads
from agc.support.errors import AgcError

CODE_VARIABLE = "AGC_CODE"
_MOST_JOBS = 1024  # a larger number is surely a slip, and each job is a thread


def complete_code(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    from agc.codes import registry

    return registry.completions(typed)


CODE: Option[str] = Option(
    "-c",
    "--code",
    metavar="CODE",
    envvar=CODE_VARIABLE,
    default=DEFAULT_CODE,
    shell_complete=complete_code,
    help="The name of the code, such as rs:n=255,k=223. 'agc params' lists the families. Default: "
    f"${CODE_VARIABLE} if it is set, or else {DEFAULT_CODE}.",
)
OUTPUT = path(
    "-o",
    "--output",
    metavar="FILE|DIR|-",
    help="Write to this file, or into this folder, or with - to standard output.",
)
JOBS = count(
    "-j",
    "--jobs",
    least=1,
    most=_MOST_JOBS,
    metavar="N",
    help="Use N threads. Default: one for each core that agc may use.",
)
JSON = flag("--json", help="Print the results as JSON, with one object on each line.")
ENCODER = choice(
    "--encoder", ENCODERS, help="How a message is turned into a codeword. Only codes on curves have more than one way."
)
# A plugin may bring a decoder of any name, so it is for the code to refuse one that it does not have.
DECODER = parsed(
    "--decoder",
    str.lower,
    metavar="NAME",
    complete=completing(decoder_registry.names),
    help=f"The decoding algorithm: {listing(decoder_registry.BUILT_IN)}. 'agc params CODE' shows which of them "
    "suit a code, and how many errors each corrects.",
).with_default("auto")
RADIUS = count(
    "--radius",
    metavar="T",
    help="Count a word as failed if it needs more than T corrections, which makes a wrong result less likely. "
    "The decoders list and basis search as far as T, even past their usual radius.",
)
ERASURE_MAP = path(
    "--erasure-map",
    help="Treat the bytes that FILE lists as missing, which costs the code half as much as finding them. FILE "
    "has an offset and a length on each line, or is a ddrescue map.",
)
BASE = path(
    "--base",
    metavar="DIR",
    help="The folder to which the names in the side file are relative. Give protect, verify and repair the "
    "same one. Default: the folder that holds the side file.",
)
ONLY = repeated(
    "--only",
    metavar="GLOB",
    help="Only the files that match this pattern, or lie in a folder that does. You may give it several times.",
)
NO_UNDO = flag("--no-undo", help="Keep no record from which 'agc repair --undo' could put things back.")
MEMORY = parsed(
    "--memory",
    values.byte_count,
    metavar="SIZE",
    help="Work on a side file in this much memory, such as 1G. More gives longer reads, which suits a disk "
    "that seeks slowly.",
)


class Form(Options):
    """How codewords are stored: in a container or bare, and as binary or as text."""

    is_raw = flag(
        "--raw", help="Use bare words: codewords back to back, without the header and the checksums of a container."
    )
    is_hex = flag("--hex", help="Use hex text in place of binary. With --raw, each line is one word or one message.")
    is_decimal = flag("--dec", help="With --raw, use decimal text, in which each line is one word or one message.")

    def after_parsing(self) -> None:
        if self.is_decimal and (self.is_hex or not self.is_raw):
            raise AgcError("--dec goes with --raw, and not with --hex; use --raw --dec")

    @property
    def is_text(self) -> bool:
        return self.is_hex or self.is_decimal

    @property
    def base(self) -> int | None:
        """The base of the digits in text, or None for binary."""
        if self.is_hex:
            return 16
        if self.is_decimal:
            return 10
        return None


class Common(Options):
    """What every command takes that writes files or works for long."""

    general = Heading("General options")
    force = flag("-f", "--force", help="Replace output files that exist already.")
    jobs = JOBS
    quiet = flag("-q", "--quiet", help="Print no progress and no summaries, only errors.")

    def after_parsing(self) -> None:
        threads.set_jobs(self.jobs)
        if not self.quiet:
            console.explain_first_run()


class Reporting(Options):
    """Where the JSON lines go."""

    report = path(
        "--report",
        help="Write a report to FILE, with one line of JSON for each file, or for each bare word that is decoded.",
    )
    as_json = flag("--json", help="Write that report to standard output.")

    def after_parsing(self) -> None:
        if self.as_json and self.report:
            raise AgcError("--json is --report -; give one of them")

    @property
    def destination(self) -> str | None:
        return STANDARD if self.as_json else self.report


class ManyFiles(Options):
    """What a command takes that goes through any number of files."""

    several_files = Heading("Several files, and reports")
    paths: Argument[tuple[str, ...]] = Argument(nargs=-1, type=PATH, metavar="[FILE]...")
    recursive = flag(
        "-r", "--recursive", help="Go through the files in each folder that is named, and in the folders below it."
    )
    files_from = path(
        "--files-from",
        help="Read the names of the inputs from FILE, where each has a line or they are separated by NUL bytes.",
    )
    reporting = Group(Reporting)
    common = Group(Common)
    erasure_map: str | None = None  # a command that takes one says so here

    def selection(self, output: str | None = None) -> Selection:
        return Selection(
            paths=self.paths,
            recursive=self.recursive,
            files_from=self.files_from,
            erasure_map=self.erasure_map,
            output=output,
            report=self.reporting.destination,
            force=self.common.force,
            quiet=self.common.quiet,
        )
