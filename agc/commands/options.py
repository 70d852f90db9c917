"""Several commands share these options and parsers. Those of one command alone are in its own file."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import click

from agc.codes.base import ENCODERS
from agc.codes.names import DEFAULT_CODE
from agc.commands import console
from agc.commands.declaring import (
    PATH,
    Argument,
    CommandOptions,
    Heading,
    Option,
    OptionGroup,
    choice,
    completing,
    count,
    flag,
    listing,
    parsed,
    path,
    repeated,
)
from agc.commands.outcomes import Selection
from agc.decoders import registry as decoder_registry
from agc.io.pipes import STANDARD
from agc.support import threads
from agc.support.errors import AgcError

# Option values as people type them. Each parser raises ValueError with the form that it expects.
#
# The patterns bound the number of digits, so that no value is too large to compute with.


_NUMBER = r"(?P<number>[0-9]{1,18}(?:\.[0-9]*)?|\.[0-9]+)"
_POWER_OF_PREFIX = {None: 0, "k": 1, "m": 2, "g": 3}
_EXACT_DIGITS = 15  # a float holds any decimal of this many digits
_LARGEST_COUNT = 10**_EXACT_DIGITS

# A number of bytes, given the size of the whole input. It may be a percentage of that.
Size = Callable[[int], int]


class Bursts(NamedTuple):
    size: Size
    number: int


def share(text: str) -> float:
    """Parse a share such as 0.03 or 3%."""
    match = re.fullmatch(_NUMBER + r"(?P<exponent>e-?[0-9]{1,2}|)(?P<percent>%?)", text.strip().lower())
    if not match:
        raise ValueError(f"'{text}' is not a share; write it like 0.03 or 3%")
    value = float(match["number"] + match["exponent"])
    if match["percent"]:
        value /= 100
    # Rounding undoes the error of the division, so that 0.7% is the same float as 0.007.
    return float(f"{value:.{_EXACT_DIGITS}g}")


def rate(text: str) -> float:
    """Parse a share of at most 1."""
    value = share(text)
    if value > 1:
        raise ValueError(f"'{text}' is more than 1; write it like 0.03 or 3%")
    return value


def rates(text: str) -> list[float]:
    return [rate(part) for part in text.split(",")]


def overhead(text: str) -> float:
    """Parse a share, which from 1 up must be written in per cent."""
    value = share(text)
    if value >= 1 and "%" not in text:
        raise ValueError(f"'{text}' could be a factor or per cent; write it like 30% or 0.3")
    return value


def byte_count(text: str) -> int:
    """Parse 4096, 64K or 64KiB (powers of 1024), or 64kB (powers of 1000)."""
    match = re.fullmatch(_NUMBER + r" ?(?:(?P<prefix>[kmg])(?P<ending>i?b?)|b)?", text.strip().lower())
    if not match:
        raise ValueError(f"'{text}' is not a size; write it like 4096, 64K or 1MiB")
    kilo = 1000 if match["ending"] == "b" else 1024
    return int(float(match["number"]) * kilo ** _POWER_OF_PREFIX[match["prefix"]])


def size(text: str) -> Size:
    """Parse a number of bytes, or a percentage."""
    if text.strip().endswith("%"):
        part = rate(text)
        return lambda whole: int(whole * part)
    fixed = byte_count(text)
    return lambda whole: fixed


def bursts(text: str) -> Bursts:
    """Parse SIZE[,COUNT]."""
    size_text, comma, number_text = text.partition(",")
    if comma and not re.fullmatch("[0-9]{1,6}", number_text.strip()):
        raise ValueError(f"'{text}' is not SIZE[,COUNT]; write it like 4K,10")
    return Bursts(size(size_text), int(number_text or 1))


def whole_number(text: str) -> int:
    """Parse a count such as 1000 or 1e7."""
    if re.fullmatch(_NUMBER + "(e[0-9]{1,2})?", text.strip().lower()):
        value = float(text)
        if value.is_integer() and 1 <= value <= _LARGEST_COUNT:
            return int(value)
    raise ValueError(f"'{text}' is not a count of 1 or more; write it like 1000 or 1e7")


def span(text: str) -> range:
    """Parse A[:B[:STEP]], with B included."""
    match = re.fullmatch("(?P<first>[0-9]{1,8})(?::(?P<last>[0-9]{1,8})(?::(?P<step>[1-9][0-9]{0,7}))?)?", text.strip())
    if match:
        first = int(match["first"])
        last = int(match["last"] or first)
        if first <= last:
            return range(first, last + 1, int(match["step"] or 1))
    raise ValueError(f"'{text}' is not A[:B] with A <= B; write it like 13 or 10:16")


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
    help="Write to this file, or into this directory, or with - to standard output.",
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
complete_decoder = completing(lambda: dict.fromkeys([*decoder_registry.names(), *decoder_registry.SOFT]))
DECODER = parsed(
    "--decoder",
    str.lower,
    metavar="NAME",
    complete=complete_decoder,
    help=f"The decoding algorithm: {listing(decoder_registry.BUILT_IN)}. 'agc params CODE' shows which of them "
    "suit a code, and how many errors each corrects. For soft decisions there are auto, gmd, chase, kv and hard.",
).with_default("auto")
EFFORT = count(
    "--effort",
    metavar="N",
    help="With soft decisions, trade time for success. Each step about doubles the time of a hard word. Default: 8.",
)
RADIUS = count(
    "--radius",
    metavar="T",
    help="Count a word as uncorrectable if it needs more than T corrections, which makes a wrong result less likely. "
    "The decoders list and basis search as far as T, even past their usual radius.",
)
ERASURE_MAP = path(
    "--erasure-map",
    help="Treat the bytes that FILE lists as erasures, which cost the code half as much as errors. FILE "
    "has an offset and a length on each line, or is a ddrescue map.",
)
BASE = path(
    "--base",
    metavar="DIR",
    help="The directory to which the names in the side file are relative. Give protect, verify and repair the "
    "same one. Default: the directory that holds the side file.",
)
ONLY = repeated(
    "--only",
    metavar="GLOB",
    help="Only the files that match this pattern, or lie in a directory that does. You may give it several times.",
)
NO_UNDO = flag("--no-undo", help="Keep no record from which 'agc repair --undo' could put things back.")
CLUSTER: Option[str | None] = Option(
    "--cluster",
    metavar="ADDRESS",
    help="Share the work among the workers of the Dask scheduler at this address. agc must be installed with "
    "its extra 'cluster'.",
)
MEMORY = parsed(
    "--memory",
    byte_count,
    metavar="SIZE",
    help="Work on a side file in this much memory, such as 1G. More gives longer reads, which suits a disk "
    "that seeks slowly.",
)


class Form(CommandOptions):
    """These options say how codewords are stored: in a container or bare, and as binary or as text."""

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
        """Return the base of the digits in text, or None for binary."""
        if self.is_hex:
            return 16
        if self.is_decimal:
            return 10
        return None


class Common(CommandOptions):
    """Every command that writes files or works for long takes these options."""

    general = Heading("General options")
    force = flag("-f", "--force", help="Replace output files that exist already.")
    jobs = JOBS
    quiet = flag("-q", "--quiet", help="Print no progress and no summaries, only errors.")

    def after_parsing(self) -> None:
        threads.set_jobs(self.jobs)
        if not self.quiet:
            console.explain_first_run()


class Reporting(CommandOptions):
    """These options say where the JSON lines go."""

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


class ManyFiles(CommandOptions):
    """A command that goes through any number of files takes these options."""

    several_files = Heading("Several files, and reports")
    paths: Argument[tuple[str, ...]] = Argument(nargs=-1, type=PATH, metavar="[FILE]...")
    recursive = flag(
        "-r", "--recursive", help="Go through the files in each directory that is named, and in its subdirectories."
    )
    files_from = path(
        "--files-from",
        help="Read the names of the inputs from FILE, where each has a line or they are separated by NUL bytes.",
    )
    reporting = OptionGroup(Reporting)
    common = OptionGroup(Common)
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
