"""What Python users see first: the help, its examples, and its types."""

import doctest
import pickle
import pydoc
import subprocess
import sys

import pytest
from helpers import ROOT, run_program

import agc

PUBLIC = [
    "decode",
    "decoders",
    "encode",
    "field",
    "generator_matrix",
    "k",
    "n",
    "name",
    "parity_check_matrix",
    "radius",
]
DOCUMENTED = {
    "agc": agc,
    **{name: getattr(agc, name) for name in agc.__all__},
    **{f"Code.{name}": getattr(agc.Code, name) for name in PUBLIC},
}


def test_help_shows_what_users_need_and_not_the_engine():
    code = agc.code("rs:n=7,k=3")
    page = pydoc.render_doc(code, renderer=pydoc.plaintext)
    assert isinstance(code, agc.Code) and [name for name in dir(code) if not name.startswith("_")] == PUBLIC
    assert all(name in page for name in PUBLIC)
    assert not any(name in page for name in ("encode_plain", "offers", "structure", "alternant", "in_parts"))


@pytest.mark.parametrize("name", DOCUMENTED)
def test_example_in_the_help(name):
    example = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__, {"agc": agc}, name, None, None)
    results = doctest.DocTestRunner().run(example)
    assert results.attempted and not results.failed


def test_mypy_refuses_a_string_as_words(tmp_path):
    calls = ["encode([2, 7, 3])", "encode(b'abc')", "decode(code.field.Zeros((2, 7)))", "encode('273')", "decode('27')"]
    lines = ["import agc", "from agc.codes import registry", "code = agc.code()", *(f"code.{call}" for call in calls)]
    (tmp_path / "user.py").write_text("\n".join([*lines, "registry.code('ccsds').correct('words')"]))
    ran = subprocess.run([sys.executable, "-m", "mypy", tmp_path / "user.py"], cwd=ROOT, capture_output=True, text=True)
    assert [line.split(":")[1] for line in ran.stdout.splitlines() if ": error:" in line] == ["7", "8", "9"], ran.stdout


@pytest.mark.parametrize("name", ["rs:n=7,k=3", "ccsds:interleave=2", "klein:m=9", "justesen:m=3,k=3"])
def test_code_can_be_pickled_after_any_decoder(name):
    from agc.codes import registry

    code = agc.code(name)
    word = code.encode([1] * code.k)
    for decoder in code.decoders:
        assert code.decode(word, decoder=decoder).ok
    for copy in (pickle.loads(pickle.dumps(code)), pickle.loads(pickle.dumps(registry.code(name)))):
        assert (copy.encode([1] * code.k) == word).all() and copy.decode(word, decoder="erasure").ok


FORK = """
import os, signal, threading, time
import agc
from agc.support.lazy import building

started = threading.Event()

def build():
    with building:
        started.set()
        time.sleep(0.3)
        agc.code("hermitian:q=3,m=9").encode([0] * 7)

threading.Thread(target=build).start()
started.wait()
if os.fork() == 0:
    signal.alarm(100)
    os._exit(agc.code("rs:n=7,k=3").encode([2, 7, 3]).tolist() != [2, 7, 3, 3, 6, 7, 6])
print("the child ended with", os.wait()[1])
"""


def test_child_of_a_fork_works_although_another_thread_was_building(tmp_path):
    assert "the child ended with 0" in run_program([sys.executable, "-c", FORK], tmp_path)
