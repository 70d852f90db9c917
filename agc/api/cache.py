"""The cache of compiled kernels and tables is shown, cleared and filled here.

It is filled by running each job on a little damaged data. Which kernels and tables a job needs depends on the way that
its data takes. So the real commands are run, each in a process of its own, and no list of kernels has to be kept true.
"""

from __future__ import annotations

import os
import random
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from agc.codes import registry
from agc.codes.base import Code
from agc.codes.names import DEFAULT_CODE
from agc.decoders.base import usable_decoders
from agc.support import cache
from agc.support.errors import AgcError
from agc.support.progress import Progress, begin
from agc.support.threads import in_order

# One code for each kind of field and of decoder that devices use. Their kernels serve all codes of that kind.
_USUAL_CODES = ("rs:n=255,k=223", "ccsds:interleave=2", "kp4", "bch:n=4200,t=8")
_FILE_SIZE = 300_000  # bytes, which a side file spreads over enough cells to lose some
_HOLE = "4K"
_ERROR_RATE = "0.02"  # that the default code corrects
_SYMBOLS_OF_WORDS = 1 << 18  # enough for the kernels that only large batches use


class CacheUsage(NamedTuple):
    """These are the keys of `agc cache --json`."""

    folder: str
    entries: int
    bytes: int
    most_bytes: int


def usage() -> CacheUsage:
    directory = _directory(needs_writing=False)
    sizes = cache.sizes(directory)
    return CacheUsage(str(directory), len(sizes), sum(sizes), cache.MOST_BYTES)


def clear() -> None:
    cache.clear_folder(_directory(needs_writing=True))


def fill(code_names: Sequence[str], progress: Progress | None = None) -> None:
    """Compile for the default code in containers and side files, for shards, the usual standards and these codes."""
    _directory(needs_writing=True)
    named = [registry.code(name) for name in code_names]
    jobs: list[Callable[[_Workplace], None]] = [
        *(partial(_use_containers, code) for code in [registry.code(DEFAULT_CODE), *named]),
        *(partial(_use_bare_words, code) for code in [*map(registry.code, _USUAL_CODES), *named]),
        _use_side_files,
        _use_shards,
        *(partial(_use_every_decoder, code) for code in named),
    ]
    advance = begin(progress, "filling the cache", len(jobs))
    for _ in in_order(_run, jobs):
        advance(1)


def _directory(needs_writing: bool) -> Path:
    cure = "set AGC_CACHE_DIR to a directory of your own"
    try:
        directory = cache.folder()
    except OSError as error:
        raise AgcError(f"there is no cache ({cache.cause_of(error)}); {cure}") from None
    if needs_writing and not os.access(directory, os.W_OK | os.X_OK):
        raise AgcError(f"the cache in {directory} cannot be written; {cure}")
    return directory


class _Workplace:
    """This is a scratch directory with a file `data` in it, where commands are run."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        (self.path / "data").write_bytes(random.Random(0).randbytes(_FILE_SIZE))

    def agc(self, *arguments: str) -> None:
        """Run a command. Uncorrectable damage, with status 1, has still filled the cache, so it is no error."""
        command = [sys.executable, "-m", "agc", *arguments]
        ran = subprocess.run(command, cwd=self.path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False)
        if ran.returncode not in (0, 1):
            reason = ran.stderr.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("agc: ")
            raise AgcError(f"agc {arguments[0]} failed while filling the cache: {reason}")

    def damage(self, name: str, *how: str) -> None:
        """Write a damaged copy of a file under the name `damaged`."""
        self.agc("corrupt", name, *how, "--seed", "1", "-f", "-o", "damaged")


def _run(job: Callable[[_Workplace], None]) -> None:
    with TemporaryDirectory() as path:
        job(_Workplace(path))


def _use_containers(code: Code, place: _Workplace) -> None:
    place.agc("encode", "-c", code.name, "data")
    for how in (("--errors", str(code.radius // 2)), ("--rate", _ERROR_RATE), ("--burst", _HOLE)):
        place.damage("data.agc", *how)
        place.agc("decode", "damaged", "-o", "-")


def _use_side_files(place: _Workplace) -> None:
    place.agc("protect", "data")
    place.agc("verify", "--deep", "data")
    for how in (("--burst", _HOLE), ("--rate", _ERROR_RATE)):
        place.damage("data", *how)
        (place.path / "damaged").replace(place.path / "data")
        place.agc("repair", "-f", "data")


def _use_shards(place: _Workplace) -> None:
    place.agc("split", "data", "-o", "shards")
    place.damage("shards/data.00.ags", "--rate", _ERROR_RATE)
    (place.path / "damaged").replace(place.path / "shards" / "data.00.ags")
    place.agc("repair", "shards")


def _use_bare_words(code: Code, place: _Workplace) -> None:
    from agc.formats.raw.conventions import Rows
    from agc.formats.raw.text import side_of

    raw = ("-c", code.name, "--raw")
    count = max(_SYMBOLS_OF_WORDS // code.n, 1)
    zeros = Rows(code.arithmetic.zeros(count, code.k))
    (place.path / "messages").write_bytes(bytes(side_of(code, is_words=False, base=None).render(zeros)))
    place.agc("encode", *raw, "messages", "-o", "words")
    place.agc("decode", *raw, "words")
    place.damage("words", *raw, "--errors", str(code.radius))
    place.agc("decode", *raw, "damaged")
    (place.path / "map").write_text("0")  # the first byte is erased
    place.agc("decode", *raw, "words", "--erasure-map", "map")


def _use_every_decoder(code: Code, place: _Workplace) -> None:
    for name in usable_decoders(code):
        errors = code.decoder(name).radius
        place.agc("simulate", "-c", code.name, "--decoder", name, "--errors", str(errors), "--trials", "1")
