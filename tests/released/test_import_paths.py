"""The names that the manual, the examples and the built-in plugins of release 1.0 import."""

from importlib import import_module

import pytest

RELEASED = {
    "agc": "AgcError code __version__",
    "agc.channels": "with_counts with_rate",
    "agc.cli": "cli run",
    "agc.codes.arrays": "Result",
    "agc.codes.base": "Code Decoder Encoder Offer DECODERS ENCODERS LARGEST_MATRIX",
    "agc.codes.curve_code": "CurveCode",
    "agc.codes.curve_names": "CurveFamily",
    "agc.codes.names": "Family NoSize Options spread parse DEFAULT_CODE",
    "agc.codes.registry": "code family ENTRY_POINT_GROUP",
    "agc.codes.rs": "ReedSolomon sizes",
    "agc.curves.base": "Curve INFINITE monomial_values solutions",
    "agc.curves.hermitian": "Hermitian",
    "agc.curves.limits": "LARGEST_PLANE_FIELD require_small_ring",
    "agc.curves.normtrace": "NormTrace",
    "agc.curves.ring": "is_unit_ideal",
    "agc.decoders.batch": "Batch Corrector Steps",
    "agc.decoders.division": "decode",
    "agc.decoders.division_extension": "extend",
    "agc.decoders.gmd": "Concatenation decode pack_blocks",
    "agc.decoders.reach": "JointReach",
    "agc.encoders.systematic": "ByMatrix ByProgram Systematic",
    "agc.kernels.arithmetic": "add add_multiple inverse mul negate",
    "agc.kernels.field": "Field field_of",
    "agc.kernels.jit": "helper kernel",
    "agc.kernels.matrices": "complement invert multiply null_space row_reduce",
    "agc.kernels.polynomials": "derivative divide from_roots",
    "agc.simulation": "Counts Experiment interval predicted run",
    "agc.support.cache": "tables",
    "agc.support.errors": "AgcError unknown",
    "agc.support.fields": "FieldSpec LARGEST_FIELD field_spec power require_prime_power",
    "agc.support.formulas": "Monomial Polynomial parse_polynomial",
    "agc.support.lazy": "Array lazy",
    "agc.support.semigroups": "PoleOrders",
    "agc.support.threads": "in_order",
}


@pytest.mark.parametrize("path", RELEASED)
def test_import_path_stays(path):
    module = import_module(path)
    assert [name for name in RELEASED[path].split() if not hasattr(module, name)] == []
