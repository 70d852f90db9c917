"""The contract of a code stands below the families, and they name no decoder."""

import ast

from helpers import ROOT

from agc.codes import registry, standards
from agc.support import plugins


def imports_of(module):
    """Return the modules of agc that it imports anywhere, even inside a function or only for types."""
    names = set()
    for node in ast.walk(ast.parse((ROOT / f"{module.replace('.', '/')}.py").read_text())):
        if isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return {name for name in names if (ROOT / f"{name.replace('.', '/')}.py").is_file()}


def test_the_contract_reaches_neither_itself_nor_a_family():
    reached, waiting = set(), ["agc.codes.base"]
    while waiting:
        new = {name for name in imports_of(waiting.pop()) if name.startswith("agc.codes.")} - reached
        reached |= new
        waiting += new
    assert reached == {"agc.codes.released", "agc.codes.arrays", "agc.codes.traced"}


def test_families_import_no_description_of_a_decoder():
    families = [path.stem for path in (ROOT / "agc" / "codes" / "families").glob("*.py")]
    importers = [
        family
        for family in families
        if any(name.startswith("agc.decoders.catalog") for name in imports_of(f"agc.codes.families.{family}"))
    ]
    assert importers == ["hermitian"]  # for `division_tables`, which released scripts use


def test_every_preset_is_built_without_a_search_for_plugins(monkeypatch):
    monkeypatch.delattr(plugins, "registered")
    for name in [*standards.REED_SOLOMON, *standards.BCH_CODES]:
        example = registry.family(name).example
        assert registry.stored_code.__wrapped__(example).name == example
