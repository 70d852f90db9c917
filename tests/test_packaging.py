"""pyproject.toml declares every package that the source imports."""

import ast
import re
import sys
import tomllib

from helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEED_NO_INSTALLING = {*sys.stdlib_module_names, "agc", "_typeshed"}  # the last exists only for type checkers
DISTRIBUTIONS = {"yaml": "pyyaml"}  # those that are not named after their module
DEVELOPERS_EXTRAS = {"test", "benchmark"}


def modules_imported_by(node):
    match node:
        case ast.Import(names=aliases):
            return [alias.name for alias in aliases]
        case ast.ImportFrom(module=module):
            return [module]
        case ast.Call(func=ast.Name("import_module") | ast.Attribute(attr="import_module"), args=[ast.Constant(name)]):
            return [name]
    return []


def distributions_imported_by(nodes):
    packages = {module.partition(".")[0] for node in nodes for module in modules_imported_by(node)}
    return {DISTRIBUTIONS.get(package, package) for package in packages - NEED_NO_INSTALLING}


def names_of(requirements):
    return {re.match(r"[\w.-]+", requirement)[0].lower() for requirement in requirements}


def test_imports_and_declared_dependencies_are_the_same():
    trees = [ast.parse(source.read_text()) for source in (ROOT / "agc").rglob("*.py")]
    extras = PROJECT["optional-dependencies"]
    required = names_of(PROJECT["dependencies"])
    optional = names_of(requirement for extra in extras.keys() - DEVELOPERS_EXTRAS for requirement in extras[extra])
    assert distributions_imported_by(node for tree in trees for node in ast.walk(tree)) == required | optional
    # Every module must load without the extras.
    assert distributions_imported_by(node for tree in trees for node in tree.body) <= required
