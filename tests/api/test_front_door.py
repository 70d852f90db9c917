"""What Python users see first: the help, its examples, and its types."""

import builtins
import doctest
import pickle
import pkgutil
import pydoc
import subprocess
import sys

import pytest
from helpers import ROOT, run_program

import agc
from agc.support.moved_modules import MOVED

PUBLIC = [
    "decode",
    "decode_soft",
    "decoders",
    "encode",
    "field",
    "generator_matrix",
    "k",
    "minimum_distance",
    "n",
    "name",
    "parameters",
    "parity_check_matrix",
    "radius",
    "weight_distribution",
]
NAMES = [*agc.__all__, "open"]
RECORDS = ["FileReport", "Protected", "Report"]  # the calls that return them have the examples
DOCUMENTED = {
    "agc": agc,
    **{name: getattr(agc, name) for name in NAMES if name not in RECORDS},
    **{f"Code.{name}": getattr(agc.Code, name) for name in PUBLIC},
    **{f"Curve.{name}": getattr(agc.Curve, name) for name in dir(agc.Curve) if not name.startswith("_")},
}


def test_help_shows_what_users_need_and_not_the_engine():
    code = agc.code("rs:n=7,k=3")
    page = pydoc.render_doc(code, renderer=pydoc.plaintext)
    assert isinstance(code, agc.Code) and [name for name in dir(code) if not name.startswith("_")] == PUBLIC
    assert all(name in page for name in PUBLIC)
    assert not any(name in page for name in ("encode_plain", "offers", "structure", "alternant", "in_parts"))


@pytest.mark.parametrize("name", DOCUMENTED)
def test_example_in_the_help(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__, {"agc": agc}, name, None, None)
    results = doctest.DocTestRunner().run(example)
    assert results.attempted and not results.failed


def test_names_hide_no_built_in_and_no_module():
    imported = {}
    exec("from agc import *", imported)
    assert not imported.keys() & vars(builtins).keys()
    modules = [module.name for module in pkgutil.iter_modules(agc.__path__)] + [path.split(".")[1] for path in MOVED]
    assert not set(NAMES) & set(modules) and set(NAMES) <= set(dir(agc))


EVERY_CALL = """
import os, sys
import agc
print("at first:", sorted(name for name in sys.modules if name.startswith(("numpy", "agc.api", "agc.formats"))))

data = bytes(range(256)) * 400
damaged = bytearray(agc.encode(data))
damaged[5000:6000] = bytes(1000)
assert agc.decode(damaged) == data
with agc.open("a.agc", "wb") as file:
    file.write(data)
assert agc.open("a.agc").read() == data
agc.protect("a.agc", force=True)
with open("a.agc", "r+b") as file:
    file.write(b"damage")
assert not agc.verify("a.agc").ok and agc.repair("a.agc", force=True).ok
print("galois:", "galois" in sys.modules)
"""


def test_import_is_light_and_a_warm_run_needs_no_galois(tmp_path):
    printed = run_program([sys.executable, "-c", EVERY_CALL], tmp_path)
    if "galois: True" in printed:  # the cache was cold
        printed = run_program([sys.executable, "-c", EVERY_CALL], tmp_path)
    assert "at first: []" in printed and "galois: False" in printed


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
