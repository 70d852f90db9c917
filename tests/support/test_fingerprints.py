"""A cache entry goes stale with any source that it was built from."""

import re
import sys
from functools import partial
from importlib import import_module

import pytest
from helpers import ROOT

from agc.curves.line import Line
from agc.support import fingerprints

SOURCES = {
    "deep/down/kernel.py": "from agc.shared import (\n    helpers,\n)\n",
    "shared/__init__.py": "",
    "shared/helpers.py": "from agc.constants import WIDTH\n",
    "constants.py": "WIDTH = 32\n",
    "unrelated.py": "",
}


def write(directory, sources):
    for name, text in sources.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(text)


@pytest.fixture
def package(tmp_path, monkeypatch):
    """An empty directory that stands for agc. No digest is remembered, as if each were a new process's."""
    monkeypatch.setattr(fingerprints, "PACKAGE", str(tmp_path / "agc"))
    for name, value in list(vars(fingerprints).items()):
        if hasattr(value, "cache_clear"):
            monkeypatch.setattr(fingerprints, name, value.__wrapped__)
    return tmp_path / "agc"


def digests(package, sources):
    """Write the sources, and return the digests of the package and of its kernel."""
    write(package, sources)
    return fingerprints.of_package(), fingerprints.of_module_and_imports(str(package / "deep/down/kernel.py"))


@pytest.mark.parametrize("edited", SOURCES)
def test_an_edit_at_any_depth_changes_what_depends_on_it(edited, package):
    whole, kernel = digests(package, SOURCES)
    new_whole, new_kernel = digests(package, {edited: SOURCES[edited] + "# edited\n"})
    assert new_whole != whole
    assert (new_kernel == kernel) == (edited == "unrelated.py")


LAYERS = sorted(path.parent.name for path in (ROOT / "agc").glob("*/__init__.py"))


def function_in(module):
    def build():
        return []

    build.__module__ = module
    return build


def layers_that_change(digest, package):
    write(package, {f"{layer}/deep/file.py": "" for layer in LAYERS})
    changing = set()
    for layer in LAYERS:
        before = digest()
        write(package, {f"{layer}/deep/file.py": "# edited\n"})
        if digest() != before:
            changing.add(layer)
    return changing


def layers_reached_from(start):
    """By the imports of the real source, also those inside functions."""
    reached = [start]
    for layer in reached:
        for source in (ROOT / "agc" / layer).rglob("*.py"):
            for name in re.findall(r"^ *(?:from|import) agc\.(\w+)", source.read_text(), re.MULTILINE):
                if name not in reached:
                    reached.append(name)
    return set(reached) & set(LAYERS) - {"io"} | {start}  # through io a table is only stored


@pytest.mark.parametrize("layer", LAYERS)
def test_a_table_goes_stale_with_every_layer_that_its_builder_can_reach(layer, package):
    changing = layers_that_change(partial(fingerprints.of_tables, function_in(f"agc.{layer}.any")), package)
    assert changing >= layers_reached_from("curves" if layer == "geometry" else layer)  # it is handed their objects
    if layer in ("algebra", "geometry", "curves", "codes"):
        assert changing.isdisjoint({"formats", "api", "commands"})


@pytest.mark.parametrize("module", ["my_agc.algebra", "plugin.agc.curves", "__main__", None])
def test_a_plugins_table_goes_stale_with_all_of_agc(module, package):
    assert layers_that_change(partial(fingerprints.of_tables, function_in(module)), package) == set(LAYERS)


PLUGIN = {
    "one/stale_parent.py": "from agc.curves.line import Line\nclass Parent(Line): pass\n",
    "two/stale_helper.py": "",
    "two/stale_curve.py": (
        "import stale_helper, stale_parent\n"
        "class Child(stale_parent.Parent): pass\n"
        "class Sibling(stale_parent.Parent): pass\n"
        "def build(size): return []\n"
    ),
}


@pytest.fixture
def plugin(package, tmp_path, monkeypatch):
    write(package, {f"{layer}/file.py": "" for layer in LAYERS})
    write(tmp_path, PLUGIN)
    monkeypatch.syspath_prepend(tmp_path / "one")
    monkeypatch.syspath_prepend(tmp_path / "two")
    yield import_module("stale_curve")
    for name in ("stale_curve", "stale_helper", "stale_parent"):
        del sys.modules[name]


@pytest.mark.parametrize("edited", [*PLUGIN, "agc/formats/file.py"])
def test_a_plugins_curve_goes_stale_with_its_helpers_its_parents_and_agc(edited, plugin, tmp_path):
    before = plugin.Child(4).cache_key
    write(tmp_path, {edited: "# edited\n"})
    assert plugin.Child(4).cache_key != before


def test_two_curves_of_one_name_and_file_share_no_tables(plugin):
    assert plugin.Child(4).name == plugin.Sibling(4).name
    assert plugin.Child(4).cache_key != plugin.Sibling(4).cache_key


def test_a_partial_goes_stale_with_its_function_even_beside_a_broken_link(plugin, tmp_path):
    (tmp_path / "two" / ".#stale_curve.py").symlink_to("nowhere")  # as Emacs leaves while a file is edited
    before = fingerprints.of_tables(partial(plugin.build, 4))
    write(tmp_path, {"two/stale_helper.py": "# edited\n"})
    assert fingerprints.of_tables(partial(plugin.build, 4)) != before


def test_a_curve_that_is_defined_again_without_a_file_shares_no_tables():
    first, second = (type("Typed", (Line,), {"__module__": "notebook"}) for _ in range(2))
    assert first(4).cache_key == first(4).cache_key != second(4).cache_key
