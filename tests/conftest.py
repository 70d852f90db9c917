import gc
import io
import os
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest
from sweeps import SWEEPS

# The tests neither read nor fill the user's cache. Child processes inherit this.
os.environ["AGC_CACHE_DIR"] = str(Path(__file__).parent.parent / ".agc_cache")
os.environ["AGC_DEBUG"] = "1"  # or else a bug would pass for a refusal: one line, and status 2
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
for variable in ("AGC_CODE", "COLUMNS"):
    os.environ.pop(variable, None)
gc.set_threshold(100_000)  # as the command does: compiling makes many objects and little garbage


@pytest.hookimpl(tryfirst=True)  # before -m is applied
def pytest_collection_modifyitems(items):
    cases = Counter()
    for item in items:
        case = item.nodeid.removeprefix("tests/")
        for sweep in {case, case.partition("[")[0], case.partition("::")[0]} & SWEEPS.keys():
            cases[sweep] += 1
            if cases[sweep] > SWEEPS[sweep]:
                item.add_marker(pytest.mark.sweep)


@dataclass
class Ran:
    status: int
    out: bytes
    err: str

    @property
    def text(self):
        return self.out.decode()

    def refused(self, *words):
        """Status 2 and one line that holds these words."""
        return self.status == 2 and len(self.err.splitlines()) == 1 and all(word in self.err for word in words)


def in_memory(content=b""):
    return io.TextIOWrapper(io.BytesIO(content), "utf-8", write_through=True)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder. `stdin` is text, bytes or an open file."""
    from agc.cli import run
    from agc.support import threads

    monkeypatch.chdir(tmp_path)

    def invoke(line, *more, stdin=b""):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        streams = [data if isinstance(data, io.IOBase) else in_memory(data), in_memory(), in_memory()]
        with monkeypatch.context() as patch:
            for name, stream in zip(("stdin", "stdout", "stderr"), streams):
                patch.setattr(sys, name, stream)
            status = run([*line.split(), *map(str, more)])
        threads.set_jobs(None)
        return Ran(status, streams[1].buffer.getvalue(), streams[2].buffer.getvalue().decode())

    return invoke
