"""Imports point one way."""

import ast
import re
from collections import Counter

import pytest
from helpers import ROOT

# A module may import from its own package and from lower layers.
LAYERS = [
    ["support"],
    ["io"],
    ["kernels"],
    ["algebra"],
    ["geometry"],
    ["curves", "encoders"],
    ["decoders"],
    ["codes"],
    ["formats", "simulation"],
    ["identification"],
    ["api"],
    ["__init__"],
    ["commands"],
    ["cli"],
    ["__main__"],
]
FOR_EVERY_LAYER = ("agc.io.system", "agc.io.machine", "agc.io.atomic")  # the calls of the operating system
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
SOURCES = sorted((ROOT / "agc").rglob("*.py"))


def imported(source):
    for node in ast.walk(ast.parse(source.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports would escape this test"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (f"{alias.name}.__init__" for alias in node.names)


@pytest.mark.parametrize("layer", LEVEL)
def test_imports_point_down(layer):
    sources = [source for source in SOURCES if source.relative_to(ROOT / "agc").parts[0].removesuffix(".py") == layer]
    assert sources
    for source in sources:
        paths = [path for path in imported(source) if path.startswith("agc.") and not path.startswith(FOR_EVERY_LAYER)]
        for name in (path.split(".")[1] for path in paths):
            assert name == layer or LEVEL.get(name, LEVEL["__init__"]) < LEVEL[layer], f"{source.name} imports {name}"


def test_every_module_has_a_layer():
    assert {source.relative_to(ROOT / "agc").parts[0].removesuffix(".py") for source in SOURCES} == set(LEVEL)


def test_only_kernels_import_the_compiler():
    importers = {source for source in SOURCES for name in imported(source) if name.startswith(("numba", "llvmlite"))}
    assert {source.parent.name for source in importers} == {"kernels", "compiler"}


def test_commands_reach_the_jobs_through_the_api():
    names = {name for source in (ROOT / "agc" / "commands").glob("*.py") for name in imported(source)}
    assert not [name for name in names if name.startswith(("agc.formats", "agc.identification", "agc.simulation"))]


def test_only_io_knows_the_operating_system():
    calls = r"sys\.platform|os\.name\b|hasattr\(os|import (fcntl|select|resource|msvcrt)|dir_fd|"
    calls += r"os\.(p(read|write)|fch|getuid|geteuid|O_(DIR|NO))"
    knowing = {source.relative_to(ROOT / "agc") for source in SOURCES if re.search(calls, source.read_text())}
    assert {path.parts[0] for path in knowing} == {"io"}, knowing


def test_no_class_name_means_two_things():
    """The exceptions are promised both to users and to plugins, as two faces of one thing."""
    classes = [node for source in SOURCES for node in ast.parse(source.read_text()).body if type(node) is ast.ClassDef]
    counts = Counter(node.name.lstrip("_") for node in classes)
    assert {name for name, count in counts.items() if count > 1} <= {"Code", "Curve", "Decoder"}
