"""The command tree: options in, exit status out. Each command imports what it needs when it runs."""

import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from agc import __version__
from agc.codes.base import DECODERS, ENCODERS
from agc.codes.names import DEFAULT_CODE
from agc.commands import console, values
from agc.support import threads
from agc.support.errors import AgcError, unknown

if TYPE_CHECKING:
    from agc.commands.batch import Selection

Decorator = Callable[[Any], Any]


class _Parsed(click.ParamType):  # type: ignore[type-arg]
    """A value from a function whose ValueError says what is wrong."""

    name = "text"

    def __init__(self, parse: Callable[[str], Any]) -> None:
        self._parse = parse

    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), parameter, context)


def _complete_code(context: click.Context, parameter: click.Parameter, incomplete: str) -> list[str]:
    from agc.codes import registry

    return registry.completions(incomplete)


def _choice(flag: str, choices: tuple[str, ...], help: str) -> Decorator:
    """An option whose first choice is the default, and whose error names the nearest choice."""

    def convert(text: str) -> str:
        if text.lower() not in choices:
            raise unknown(flag.lstrip("-"), text, choices)
        return text.lower()

    def complete(context: click.Context, parameter: click.Parameter, incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    listing = f"{help}: {choices[0]} (default), {', '.join(choices[1:])}."
    return click.option(
        flag, type=_Parsed(convert), default=choices[0], metavar="NAME", shell_complete=complete, help=listing
    )


def _all(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _set_quiet(context: click.Context, parameter: click.Parameter, quiet: bool) -> bool:
    if not quiet:
        console.explain_first_run()
    return quiet


_path = click.Path(readable=False)  # for completion only; each file's errors are its own
_count = click.IntRange(0)
_code = click.option(
    *("-c", "--code", "name"),
    metavar="CODE",
    envvar="AGC_CODE",
    default=DEFAULT_CODE,
    shell_complete=_complete_code,
    help=f"The code; see agc params. Default: $AGC_CODE, or {DEFAULT_CODE}.",
)
_forms = _all(
    click.option("--raw", "is_raw", is_flag=True, help="Bare words instead of the container."),
    click.option("--hex", "is_hex", is_flag=True, help="Hex text. With --raw, one word a line."),
    click.option("--dec", "is_dec", is_flag=True, help="With --raw: decimal text, one word a line."),
)
_output = click.option("-o", "--output", type=_path, metavar="FILE|DIR|-", help="Where to write.")
_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, one object a line.")
_encoder = _choice("--encoder", ENCODERS, "How a message becomes a word")
_decoder = _choice("--decoder", DECODERS, "The algorithm")
_radius = click.option("--radius", type=_count, metavar="T", help="For --decoder list: how far to search.")
_erasure_map = click.option(
    "--erasure-map",
    type=_path,
    metavar="FILE",
    help="Bytes known to be bad: offset and length lines, or a ddrescue map.",
)
_common = _all(
    click.option("-f", "--force", is_flag=True, help="Replace existing files."),
    click.option(
        *("-j", "--jobs"),
        type=click.IntRange(1, 1024),
        metavar="N",
        expose_value=False,
        callback=lambda context, parameter, jobs: threads.set_jobs(jobs),
        help="Threads to use. Default: all cores.",
    ),
    click.option("-q", "--quiet", is_flag=True, callback=_set_quiet, help="Print only errors."),
)
_batch = _all(
    click.argument("files", nargs=-1, type=_path, metavar="[FILE]..."),
    click.option("-r", "--recursive", is_flag=True, help="Take the files in folders too."),
    click.option("--files-from", type=_path, metavar="FILE", help="Take the files named in FILE, one a line."),
    click.option("--report", type=_path, metavar="FILE", help="Write a JSON line for each file or decoded word."),
    click.option("--json", "as_json", is_flag=True, help="The same as --report -."),
    _common,
)


def _selection(as_json: bool = False, **options: Any) -> "Selection":
    from agc.commands.batch import Selection

    if as_json and options["report"]:
        raise AgcError("--json is --report -; give one of them")
    if as_json:
        options["report"] = "-"
    return Selection(**options)


def _base(is_raw: bool, is_hex: bool, is_dec: bool) -> int | None:
    if is_dec and (is_hex or not is_raw):
        raise AgcError("--dec goes with --raw, and not with --hex; use --raw --dec")
    return 16 if is_hex else 10 if is_dec else None


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="agc")
def cli() -> None:
    """Protect files with algebraic error-correcting codes, and study the codes.

    \b
    Example:
      agc encode photo.jpg
      agc corrupt photo.jpg.agc --rate 0.03 -o rotten.agc
      agc decode rotten.agc -o restored.jpg

    Exit status: 0 done, 1 data lost, 2 wrong usage or input, 3 (verify) damaged but repairable.
    """


@cli.command()
@_all(_code, _output, _forms, _encoder)
@click.option(
    "--overhead", type=_Parsed(values.overhead), metavar="P%", help="Pick a code that adds at most this much."
)
@click.option(
    "--burst",
    type=_Parsed(values.byte_count),
    metavar="SIZE",
    help="Outlast a lost stretch this long; takes more memory.",
)
@_batch
def encode(
    name: str,
    is_raw: bool,
    is_hex: bool,
    is_dec: bool,
    encoder: str,
    overhead: float | None,
    burst: int | None,
    **options: Any,
) -> int:
    """Protect FILE as FILE.agc, or standard input as standard output.

    \b
    Example:
      agc encode photo.jpg --overhead 30%
      echo 2 7 3 | agc encode -c rs:n=7,k=3 --raw --hex
    """
    from agc.commands import encode

    if overhead is not None:
        if click.get_current_context().get_parameter_source("name") == click.core.ParameterSource.COMMANDLINE:
            raise AgcError("--overhead picks the code; leave out either it or --code")
        name = encode.code_for_overhead(overhead)
    if is_raw and burst is not None:
        raise AgcError("--burst shapes the container; leave out either it or --raw")
    return encode.run(_selection(**options), name, encoder, is_raw, _base(is_raw, is_hex, is_dec), burst)


@cli.command()
@click.argument("file", type=_path, default="-")
@click.option(
    "--rate", type=_Parsed(values.rate), metavar="P", help="Change each byte with this chance; with --raw, each symbol."
)
@click.option("--errors", type=_count, metavar="T", help="Exactly T errors in every word.")
@click.option("--erasures", type=_count, metavar="E", help="Exactly E erasures in every word.")
@click.option(
    "--burst", type=_Parsed(values.bursts), metavar="SIZE[,COUNT]", help="Overwrite stretches. A SIZE is like 4K or 2%."
)
@click.option("--drop", type=_Parsed(values.size), metavar="SIZE", help="Delete one stretch.")
@click.option("--truncate", type=_Parsed(values.size), metavar="SIZE", help="Cut this much off the end.")
@click.option("--seed", type=_count, metavar="S", help="Do the same damage every time.")
@click.option("--erasure-map", type=_path, metavar="FILE", help="Record the erasures of raw binary words here.")
@_all(_code, _output, _forms, _common)
def corrupt(
    file: str,
    name: str,
    is_raw: bool,
    is_hex: bool,
    is_dec: bool,
    seed: int | None,
    erasure_map: str | None,
    output: str | None,
    force: bool,
    quiet: bool,
    **damage: Any,
) -> int:
    """Damage a copy of FILE, to standard output or -o.

    \b
    Example:
      agc corrupt photo.jpg.agc --rate 0.03 -o rotten.agc
      echo 2 7 3 3 6 7 6 | agc corrupt -c rs:n=7,k=3 --raw --hex --errors 2
    """
    from agc.commands import corrupt

    selection = _selection(files=(file,), output=output, force=force, quiet=quiet)
    return corrupt.run(
        selection, corrupt.Damage(**damage), name, is_raw, _base(is_raw, is_hex, is_dec), seed, erasure_map
    )


@cli.command()
@_all(_code, _output, _forms, _decoder, _radius, _encoder, _erasure_map)
@_choice("--emit", ("message", "codeword", "error"), "What --raw prints")
@click.option("--trace", is_flag=True, help="With --raw: show the steps of voting, division or euclid.")
@_batch
def decode(
    name: str,
    is_raw: bool,
    is_hex: bool,
    is_dec: bool,
    decoder: str,
    radius: int | None,
    encoder: str,
    erasure_map: str | None,
    emit: str,
    trace: bool,
    **options: Any,
) -> int:
    """Restore FILE.agc as FILE, or standard input as standard output.

    A container needs no options. Past repair, what can be saved goes to FILE.partial.

    \b
    Example:
      agc decode rotten.agc -o restored.jpg
      echo 2 7 0 3 6 ? 6 | agc decode -c rs:n=7,k=3 --raw --hex
    """
    base, selection = _base(is_raw, is_hex, is_dec), _selection(**options)
    if is_raw:
        from agc.commands import decode_raw

        return decode_raw.run(
            selection,
            name,
            erasure_map,
            base=base,
            decoder=decoder,
            encoder=encoder,
            radius=radius,
            emit=emit,
            trace=trace,
        )
    if trace or emit != "message":
        raise AgcError("--trace and --emit are for bare words; add --raw")
    from agc.commands import decode

    return decode.run(selection, decoder, radius, erasure_map)


@cli.command()
@_all(_decoder, _erasure_map, _batch)
def verify(decoder: str, erasure_map: str | None, **options: Any) -> int:
    """Say how damaged each container is, without writing anything.

    \b
    Example:
      agc verify -r backups
    """
    from agc.commands import decode

    return decode.verify(_selection(**options), decoder, erasure_map)


@cli.command()
@click.argument("names", nargs=-1, metavar="[CODE]...", shell_complete=_complete_code)
@click.option("-c", "--code", "more", multiple=True, hidden=True)
@click.option("--matrix", type=click.Choice(["generator", "check"], case_sensitive=False), help="Print this matrix.")
@click.option("--hex", "is_hex", is_flag=True, help="Print the matrix in hex.")
@_all(_encoder, _json)
def params(
    names: tuple[str, ...], more: tuple[str, ...], matrix: str | None, is_hex: bool, encoder: str, as_json: bool
) -> int:
    """Show a code's parameters and decoders, a family's codes, or the families.

    \b
    Example:
      agc params suzuki:q=8,G=15O+24Q
      agc params bch:n=63
    """
    from agc.commands import params

    console.explain_first_run()
    return params.run(names + more, as_json, matrix, encoder, 16 if is_hex else 10)


@cli.command()
@click.argument("name", metavar="CURVE", shell_complete=_complete_code)
@click.option("--plot", is_flag=True, help="Draw them in the terminal.")
@_json
def points(name: str, plot: bool, as_json: bool) -> int:
    """List a curve's rational points, or a code's in codeword order.

    \b
    Example:
      agc points hermitian:q=4 --plot
    """
    from agc.commands import points

    return points.run(name, plot, as_json)


@cli.command()
@click.option(
    "-c",
    "--code",
    "names",
    multiple=True,
    metavar="CODE",
    shell_complete=_complete_code,
    help="Repeat to compare codes.",
)
@click.option("--errors", type=_Parsed(values.span), metavar="A[:B[:STEP]]", help="Errors in every word, from A to B.")
@click.option(
    "--rate", "rates", type=_Parsed(values.rates), metavar="P[,P...]", help="The chance that each symbol changes."
)
@click.option("--erasures", type=_count, default=0, metavar="E", help="Erasures in every word as well.")
@click.option(
    "--trials", type=_Parsed(values.count), default="1000", metavar="N", help="Words for each point. Default: 1000."
)
@click.option(
    "--max-failures",
    "stop_after",
    type=_Parsed(values.count),
    metavar="N",
    help="Leave a point once so many words are lost.",
)
@click.option(
    "--seed", type=_count, default=0, metavar="S", help="One seed gives the same counts anywhere. Default: 0."
)
@click.option("--plot", type=_path, metavar="FILE", help="Draw a PNG, SVG or PDF. Needs the plot extra.")
@click.option("--cluster", "address", metavar="ADDRESS", help="Run on a Dask scheduler. Needs the cluster extra.")
@_all(_decoder, _radius, _json, _common)
def simulate(names: tuple[str, ...], decoder: str, radius: int | None, erasures: int, seed: int, **options: Any) -> int:
    """Count failures and miscorrections on random words.

    \b
    Example:
      agc simulate -c hermitian:q=4,m=37 -c rs:n=63,k=31 --errors 12:18
    """
    from agc.commands import simulate
    from agc.simulation.trials import Experiment

    template = Experiment("", decoder, erasures=erasures, radius=radius, seed=seed)
    return simulate.run(names or (os.environ.get("AGC_CODE") or DEFAULT_CODE,), template, **options)


def run(arguments: list[str] | None = None) -> int:
    """The exit status. Whatever goes wrong with the input or the machine becomes one line."""
    try:
        status = cli.main(arguments, "agc", standalone_mode=False)
        if status != console.BAD_INPUT:  # else a failure to write has been reported
            sys.stdout.flush()
        return status or console.OK
    except click.exceptions.NoArgsIsHelpError as error:
        print(error.format_message())
        return console.BAD_INPUT
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        message = " ".join(error.format_message().split())
        console.say(message if ";" in message or not context else f"{message} See '{context.command_path} --help'.")
    except (click.Abort, KeyboardInterrupt):
        return console.INTERRUPTED
    except BrokenPipeError:
        return console.PIPE_CLOSED
    except SystemExit as error:  # click's way to end on a closed pipe, and after completing a word
        return console.PIPE_CLOSED if error.code == 1 else console.OK
    except MemoryError:
        console.say("out of memory; use fewer --jobs, or a shorter code or burst")
    except (AgcError, OSError) as error:
        console.say(console.explain(error))
    return console.BAD_INPUT
