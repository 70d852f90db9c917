"""The import paths of a release keep working here, for modules that have moved since.

Plugins and scripts import these paths, so they stay for good. A path stands for the modules that now hold its
names. Nothing inside agc uses them.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "agc.channels": ["agc.simulation.channels"],
    "agc.codes.alternant": ["agc.codes.families.cyclic"],
    "agc.codes.bch": ["agc.codes.families.bch"],
    "agc.codes.curve_code": ["agc.codes.families.curve_code"],
    "agc.codes.curve_names": ["agc.codes.families.curve_names"],
    "agc.codes.goppa": ["agc.codes.families.goppa"],
    "agc.codes.hermitian": ["agc.codes.families.hermitian"],
    "agc.codes.interleaved": ["agc.codes.derived.interleaved"],
    "agc.codes.justesen": ["agc.codes.families.justesen"],
    "agc.codes.presets": ["agc.codes.families.presets"],
    "agc.codes.rs": ["agc.codes.families.rs"],
    "agc.curves.divisors": ["agc.geometry.divisors"],
    "agc.curves.limits": ["agc.geometry.limits"],
    "agc.curves.ring": ["agc.geometry.ring"],
    "agc.decoders.division": ["agc.decoders.kampf.division.algorithm"],
    "agc.decoders.division_extension": ["agc.decoders.kampf.division.extension"],
    "agc.decoders.reach": ["agc.decoders.kampf.reach", "agc.decoders.catalog.lists"],
    "agc.formats.side_file.repairing": ["agc.formats.side_file.repair"],
    "agc.kernels.field": ["agc.algebra.field_arithmetic"],
    "agc.kernels.matrices": ["agc.algebra.matrices"],
    "agc.kernels.polynomials": ["agc.algebra.polynomials"],
    "agc.support.fields": ["agc.algebra.fields", "agc.algebra.formulas"],
    "agc.support.formulas": ["agc.algebra.formulas"],
    "agc.support.semigroups": ["agc.algebra.semigroups"],
}


class _MovedModuleImporter:
    """It finds and loads the paths in MOVED. Python asks it only after it has found no such file."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Returning nothing asks for an ordinary, empty module."""

    def exec_module(self, module: ModuleType) -> None:
        for new_path in MOVED[module.__name__]:
            names = vars(import_module(new_path))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})


def install() -> None:
    sys.meta_path.append(_MovedModuleImporter())
