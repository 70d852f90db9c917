"""Imports point one way."""

import ast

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
    ["api", "identification"],
    ["__init__"],
    ["commands"],
    ["cli"],
    ["__main__"],
]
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
        for name in (name.split(".")[1] for name in imported(source) if name.startswith("agc.")):
            assert name == layer or LEVEL.get(name, LEVEL["__init__"]) < LEVEL[layer], f"{source.name} imports {name}"


def test_every_module_has_a_layer():
    assert {source.relative_to(ROOT / "agc").parts[0].removesuffix(".py") for source in SOURCES} == set(LEVEL)


def test_only_kernels_import_the_compiler():
    importers = {source for source in SOURCES for name in imported(source) if name.startswith(("numba", "llvmlite"))}
    assert {source.parent.name for source in importers} == {"kernels", "compiler"}
