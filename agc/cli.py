"""This module lists the commands, holds their help, and turns errors into exit statuses.

The options of a command NAME and its function `run` are in commands/NAME.py, so a new option needs no change here.
That file is imported only when the command is used, so that the start is quick and `agc --help` loads no numerics.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

import click

from agc import __version__
from agc.commands import console, status
from agc.commands.declaring import Tree, command
from agc.io.system import IS_WINDOWS
from agc.support.errors import AgcError, AgcWarning, KernelError
from agc.support.shell import as_from_a_shell

if TYPE_CHECKING:
    from agc.commands.cache import CacheOptions
    from agc.commands.corrupt import CorruptOptions
    from agc.commands.decode import DecodeOptions
    from agc.commands.devices import DevicesOptions
    from agc.commands.encode import EncodeOptions
    from agc.commands.identify import IdentifyOptions
    from agc.commands.join import JoinOptions
    from agc.commands.params import ParamsOptions
    from agc.commands.points import PointsOptions
    from agc.commands.protect import ProtectOptions
    from agc.commands.repair import RepairOptions
    from agc.commands.simulate import SimulateOptions
    from agc.commands.split import SplitOptions
    from agc.commands.verify import VerifyOptions


class _Commands(Tree):
    jobs = (
        ("Commands that protect a directory", ("protect", "verify", "repair")),
        ("Commands that spread a file over several disks", ("split", "join")),
        (
            "Commands for streams, single files and a device's frames",
            ("encode", "decode", "identify", "devices", "corrupt"),
        ),
        ("Commands that explore a code", ("params", "points", "simulate")),
        ("Housekeeping", ("cache",)),
    )


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="agc")
def cli() -> None:
    """Protect files from bit rot with error-correcting codes (ECC), decode the data of devices, and study the codes.

    \b
    Protect a directory with parity in a sidecar file:
      agc protect photos    # writes photos.agp
      agc verify photos     # scrubs: says what is damaged
      agc repair photos     # repairs the files in place

    \b
    Decode a device's frames, or first find out which code they use:
      agc decode --raw -c dvb capture.bin -o packets.bin
      agc identify capture.bin --length 204

    \b
    Explore a code on a curve:
      agc points hermitian:q=4 --plot
      agc params hermitian:q=4,k=32

    \b
    'agc COMMAND --help' explains each command.
    For shell completion in bash: eval "$(_AGC_COMPLETE=bash_source agc)"

    The exit status is 0 if all went well, 1 if data is lost, and 2 for wrong usage or input. It is 3 if verify found
    damage that can be repaired, and 4 if verify or repair found edited files and left them alone.
    """


@command(cli)
def encode(options: EncodeOptions) -> int:
    """Add parity to a file or a stream, or encode bare words.

    FILE becomes FILE.agc. That is a container, which holds the data, its parity and the name of the code. With no FILE,
    standard input is encoded to standard output.

    With --raw there is no container. Each message of k symbols becomes a codeword of n symbols, and these go to
    standard output.

    \b
    Examples:
      agc encode photo.jpg --overhead 30%
      echo 2 7 3 | agc encode -c rs:n=7,k=3 --raw --hex
    """
    from agc.commands import encode

    return encode.run(options)


@command(cli)
def devices(options: DevicesOptions) -> int:
    """List the built-in devices, or print the file of one.

    A device file says where the words and the payload of a frame lie. encode, decode and corrupt take one with
    --device. To describe another device, start from the file that is most like it.

    \b
    Examples:
      agc devices
      agc devices rs41 > sonde.toml
    """
    from agc.commands import devices

    return devices.run(options)


@command(cli)
def corrupt(options: CorruptOptions) -> int:
    """Make a damaged copy of a file, to see what a code survives.

    FILE, or standard input, is only read. The copy goes to standard output unless you give -o. --errors and --erasures
    count in each codeword, so they need a container, or --raw and the code.

    \b
    Examples:
      agc corrupt photo.jpg.agc --rate 0.03 -o rotten.agc
      echo 2 7 3 3 6 7 6 | agc corrupt -c rs:n=7,k=3 --raw --hex --errors 2
    """
    from agc.commands import corrupt

    return corrupt.run(options)


@command(cli)
def decode(options: DecodeOptions) -> int:
    """Correct a container or bare words, and write out the data.

    FILE.agc becomes FILE. With no FILE, standard input is decoded to standard output. A container names its own code,
    so it needs no options. If it is uncorrectable, what can be saved goes to FILE.partial, and the exit status is 1.

    With --raw the input is bare codewords, such as a device writes, and you name their code with -c. In text, a ?
    stands for an erasure, a symbol that is missing.

    \b
    Examples:
      agc decode rotten.agc -o restored.jpg
      agc decode --raw -c dvb capture.bin -o packets.bin
      echo '2 7 0 3 6 ? 6' | agc decode -c rs:n=7,k=3 --raw --hex --trace
    """
    if options.form.is_raw:
        from agc.commands import decode_raw

        return decode_raw.run(options)
    from agc.commands import decode

    return decode.run(options)


@command(cli)
def identify(options: IdentifyOptions) -> int:
    """Find out which code a device uses, from a few of its words.

    FILE, or standard input, should hold about six undamaged words of a Reed-Solomon or binary BCH code, each with
    different data. They are lines of hex, or binary if you give --length. FILE may also be a whole NAND dump, with the
    size of a page as --length, and --save then writes its device file.

    The answer names the code, and ends with the command that decodes the words. The exit status is 1 if no code fits.

    \b
    Examples:
      agc identify words.txt
      agc identify capture.bin --length 204
    """
    from agc.commands import identify

    return identify.run(options)


@command(cli)
def protect(options: ProtectOptions) -> int:
    """Write parity for a file or directory to a side file (sidecar).

    The side file is named PATH.agp. Your files are only read, and stay where they are. Later, 'agc verify' finds any
    damage to them, and 'agc repair' corrects it.

    Several paths can share one side file, which you must then name with -o.

    \b
    Examples:
      agc protect photos
      agc protect --update photos    # after you have changed the files
      agc protect letters --groups   # for a large set
      agc protect photos letters -o home.agp --overhead 5% --exclude '*.tmp'
    """
    from agc.commands import protect

    return protect.run(options)


@command(cli)
def split(options: SplitOptions) -> int:
    """Split a file into shards, of which some may be lost.

    FILE becomes FILE.00.ags, FILE.01.ags and so on, which you can keep in different places. Any --data of them restore
    it with 'agc join'. 'agc verify' and 'agc repair' take shards too.

    \b
    Examples:
      agc split photo.jpg --data 10 --parity 4
      tar c photos | agc split --name photos.tar -o shards
    """
    from agc.commands import split

    return split.run(options)


@command(cli)
def join(options: JoinOptions) -> int:
    """Restore a file from enough of its shards.

    Each FILE is a shard or a directory of them, in any order and under any name. A damaged shard still serves wherever
    it is good. The file gets the name that it had, in the current directory.

    If the shards are too few, agc says how many more it needs, saves what it can as NAME.partial, and exits with 1.

    \b
    Examples:
      agc join shards -o restored.jpg
    """
    from agc.commands import join

    return join.run(options)


@command(cli)
def repair(options: RepairOptions) -> int:
    """Repair protected files, a container or shards in place.

    FILE is a side file (.agp), the file or directory that it protects, or a container (.agc). Given shards (.ags) or
    their directory, it mends the damaged ones and makes the missing ones again.

    A file whose content and modification time have both changed counts as edited, and is left alone. To keep the edits,
    run 'agc protect --update'. To revert them, give -f. Whatever a repair changes in a set, --undo puts back.

    \b
    Examples:
      agc repair photos
      agc repair photos --only '*.jpg'
      agc repair photos.agp -o rescued
      agc repair rotten.agc
    """
    from agc.commands import repair

    return repair.run(options)


@command(cli)
def verify(options: VerifyOptions) -> int:
    """Scrub: say what is damaged, and whether it can be repaired.

    FILE is a side file (.agp), the file or directory that it protects, a container (.agc), or shards (.ags) or their
    directory. None of them is changed. The margin in the result is the share of the code's power to correct that is
    still unused.

    The exit status is 0 if all is intact, 3 if the damage can be repaired, 1 if it cannot, and 4 if files were only
    edited.

    \b
    Examples:
      agc verify photos
      agc verify -r backups    # every container in that directory
    """
    from agc.commands import verify

    return verify.run(options)


@command(cli)
def params(options: ParamsOptions) -> int:
    """Show a code's size, distance and decoders, or list the codes.

    A CODE is a family and its settings, such as rs:n=255,k=223. If you leave out the setting that fixes k, you get a
    table of the codes to choose from. With no CODE at all, you get the list of families.

    \b
    Examples:
      agc params                       # the families
      agc params hermitian:q=4         # the codes on one curve
      agc params hermitian:q=4,k=32    # one of those codes
      agc params rs:n=7,k=3 --weights
    """
    from agc.commands import params

    return params.run(options)


@command(cli)
def points(options: PointsOptions) -> int:
    """List the points of a curve, or those that a code uses.

    A Reed-Solomon word holds the values of a polynomial at the elements of a field. A word of a code on a curve holds
    the values of a function at the points of that curve.

    CURVE is the name of a curve, such as hermitian:q=4. Given the name of a whole code, the list shows which point
    belongs to each position of a word.

    \b
    Examples:
      agc points hermitian:q=4 --plot
      agc points hermitian:q=2,k=4
      agc points klein --degree 2
    """
    from agc.commands import points

    return points.run(options)


@command(cli)
def simulate(options: SimulateOptions) -> int:
    """Measure how often a code fails on randomly damaged words.

    It encodes random messages, damages the words and decodes them. It counts the failures, where the decoder gave up,
    and the wrong results, where it returned another codeword than the one that was sent.

    \b
    Examples:
      agc simulate -c rs:n=15,k=11 --rate 0.05,0.1
      agc simulate -c hermitian:q=4,k=32 -c rs:n=63,k=31 --errors 12:18
    """
    from agc.commands import simulate

    return simulate.run(options)


@command(cli)
def cache(options: CacheOptions) -> int:
    """Show, clear or fill the cache of compiled code and tables.

    The first run of each job compiles what it needs, which takes some seconds, and keeps the result in a cache. 'show',
    the default, prints the cache's directory and size, and 'clear' empties it.

    'fill' does the compiling in advance, as you may want for a Docker image. It covers side files, containers,
    shards, the usual standards, and each CODE that you name.

    \b
    Examples:
      agc cache
      agc cache fill hermitian:q=8,k=448
    """
    from agc.commands import cache

    return cache.run(options)


def run(arguments: list[str] | None = None) -> int:
    """Run a command line, and return its exit status.

    Whatever goes wrong with the input or the machine becomes one line on standard error. Other exceptions are bugs,
    and are left to the caller.
    """
    try:
        with _warnings_as_lines():
            exit_status = _dispatch(arguments)
        if exit_status != status.BAD_INPUT:  # or else a failure to write would be reported twice
            sys.stdout.flush()
        return exit_status
    except KeyboardInterrupt:
        return status.INTERRUPTED
    except BrokenPipeError:
        return status.PIPE_CLOSED
    except SystemExit as error:  # click exits with 1 on a closed pipe, and with 0 after completing a word
        return status.PIPE_CLOSED if error.code == 1 else status.OK
    except click.ClickException as error:
        console.say(_usage_line(error))
    except MemoryError:
        console.say("out of memory; use fewer --jobs, or a shorter code or burst")
    except (AgcError, KernelError, OSError) as error:
        console.say(console.cause_and_cure(error))
    return status.BAD_INPUT


def _dispatch(arguments: list[str] | None) -> int:
    if arguments is None and IS_WINDOWS:  # click would fill in the wildcards of patterns too
        arguments = as_from_a_shell(sys.argv[1:])
    try:
        return cli.main(arguments, "agc", standalone_mode=False) or status.OK
    except click.exceptions.NoArgsIsHelpError as error:
        print(error.format_message())
        return status.BAD_INPUT
    except click.Abort as error:  # click takes an EOFError for an interrupt too, but agc asks no questions
        raise error.__cause__ or KeyboardInterrupt from None


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    """Print each AgcWarning once, as one line, whatever PYTHONWARNINGS says. Other warnings are left to Python."""
    said: set[str] = set()
    show_other = warnings.showwarning

    def show(
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if not issubclass(category, AgcWarning):
            show_other(message, category, filename, lineno, file, line)
        elif str(message) not in said:
            said.add(str(message))
            console.say(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=AgcWarning):
        warnings.showwarning = show
        yield


def _usage_line(error: click.ClickException) -> str:
    """Return the complaint on one line. If it names no cure of its own, it points to the help."""
    message = " ".join(error.format_message().split())
    has_cure = ";" in message
    if isinstance(error, click.UsageError) and error.ctx and not has_cure:
        return f"{message} See '{error.ctx.command_path} --help'."
    return message
