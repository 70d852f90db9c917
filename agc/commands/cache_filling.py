"""Filling the cache, by running each job on a little damaged data.

Which kernels and tables a job needs depends on the way that its data takes. So the real commands are run, each in a
process of its own, and no list of kernels has to be kept true.
"""

from __future__ import annotations

import random
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from agc.codes import registry
from agc.codes.base import Code
from agc.codes.names import DEFAULT_CODE
from agc.commands import console, status
from agc.decoders.base import usable_decoders
from agc.formats.raw.conventions import Rows
from agc.formats.raw.text import side_of
from agc.support.errors import AgcError
from agc.support.threads import in_order

# One code for each kind of field and of decoder that devices use. Their kernels serve all codes of that kind.
_USUAL_CODES = ("rs:n=255,k=223", "ccsds:interleave=2", "kp4", "bch:n=4200,t=8")
_FILE_SIZE = 300_000  # bytes, which a side file spreads over enough cells to lose some
_HOLE = "4K"
_ERROR_RATE = "0.02"  # that the default code corrects
_SYMBOLS_OF_WORDS = 1 << 18  # enough for the kernels that only large batches use


class _Workplace:
    """A scratch folder with a file `data` in it, and the commands that run there."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        (self.path / "data").write_bytes(random.Random(0).randbytes(_FILE_SIZE))

    def agc(self, *arguments: str) -> None:
        """Damage that is past repair has still filled the cache, so only a refusal is an error."""
        command = [sys.executable, "-m", "agc", *arguments]
        ran = subprocess.run(command, cwd=self.path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False)
        if ran.returncode not in (status.OK, status.LOST):
            reason = ran.stderr.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("agc: ")
            raise AgcError(f"agc {arguments[0]} failed while filling the cache: {reason}")

    def damage(self, name: str, *how: str) -> None:
        """As the file `damaged`."""
        self.agc("corrupt", name, *how, "--seed", "1", "-f", "-o", "damaged")


def fill(code_names: Sequence[str]) -> None:
    """For the default code in containers and side files, for the usual standards, and for these codes."""
    named = [registry.code(name) for name in code_names]
    jobs: list[Callable[[_Workplace], None]] = [
        *(partial(_use_containers, code) for code in [registry.code(DEFAULT_CODE), *named]),
        *(partial(_use_bare_words, code) for code in [*map(registry.code, _USUAL_CODES), *named]),
        _use_side_files,
        *(partial(_use_every_decoder, code) for code in named),
    ]
    with console.progress("filling the cache", len(jobs), quiet=False) as advance:
        for _ in in_order(_run, jobs):
            advance(1)


def _run(job: Callable[[_Workplace], None]) -> None:
    with TemporaryDirectory() as path:
        job(_Workplace(path))


def _use_containers(code: Code, folder: _Workplace) -> None:
    folder.agc("encode", "-c", code.name, "data")
    for how in (("--errors", str(code.radius // 2)), ("--rate", _ERROR_RATE), ("--burst", _HOLE)):
        folder.damage("data.agc", *how)
        folder.agc("decode", "damaged", "-o", "-")


def _use_side_files(folder: _Workplace) -> None:
    folder.agc("protect", "data")
    folder.agc("verify", "--deep", "data")
    for how in (("--burst", _HOLE), ("--rate", _ERROR_RATE)):
        folder.damage("data", *how)
        (folder.path / "damaged").replace(folder.path / "data")
        folder.agc("repair", "-f", "data")


def _use_bare_words(code: Code, folder: _Workplace) -> None:
    raw = ("-c", code.name, "--raw")
    count = max(_SYMBOLS_OF_WORDS // code.n, 1)
    zeros = Rows(code.arithmetic.zeros(count, code.k))
    (folder.path / "messages").write_bytes(bytes(side_of(code, is_words=False, base=None).render(zeros)))
    folder.agc("encode", *raw, "messages", "-o", "words")
    folder.agc("decode", *raw, "words")
    folder.damage("words", *raw, "--errors", str(code.radius))
    folder.agc("decode", *raw, "damaged")
    (folder.path / "map").write_text("0")  # the first byte is erased
    folder.agc("decode", *raw, "words", "--erasure-map", "map")


def _use_every_decoder(code: Code, folder: _Workplace) -> None:
    for name in usable_decoders(code):
        errors = code.decoder(name).radius
        folder.agc("simulate", "-c", code.name, "--decoder", name, "--errors", str(errors), "--trials", "1")
