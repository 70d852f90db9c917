"""`agc params --matrix --format` prints a matrix and its field as lines to paste into SageMath, Magma or GAP.

Each script defines the field F, a root z of the field's polynomial, the primitive element a, the list `symbols` of the
elements in the order of their integers, and then the matrix from those integers.
"""

from __future__ import annotations

from collections.abc import Iterator
from textwrap import wrap
from typing import NamedTuple

from agc.algebra.integers import digits
from agc.codes.base import Code
from agc.support.arrays import Symbols
from agc.support.layout import USUAL_WIDTH

_LETTERS = {"generator": "G", "check": "H"}
_INDENT = "  "


class _Language(NamedTuple):
    """These are templates. The symbols run up to `last`, and their digits to the base p up to the place `top`."""

    comment: str
    prime_field: str
    extension_field: str
    opening: str  # the rows follow, each as a list of integers
    closing: str


_LANGUAGES = {
    "sage": _Language(
        comment="#",
        prime_field="F = GF({p})\nsymbols = [F(s) for s in range({p})]",
        extension_field=(
            'F = GF({q}, "z", modulus={coefficients})\nz = F.gen()\nsymbols = [F.from_integer(s) for s in range({q})]'
        ),
        opening="a = symbols[{a}]\n{name} = matrix(F, {rows}, {columns}, [symbols[s] for row in [",
        closing="] for s in row])",
    ),
    "magma": _Language(
        comment="//",
        prime_field="F := GF({p});\nsymbols := [F | s : s in [0..{last}]];",
        extension_field=(
            "F<z> := ext<GF({p}) | PolynomialRing(GF({p})) !\n  {coefficients}>;\n"
            "symbols := [&+[((s div {p}^i) mod {p}) * z^i : i in [0..{top}]]\n  : s in [0..{last}]];"
        ),
        opening="a := symbols[{a} + 1];\n{name} := Matrix(F, {rows}, {columns}, [F | symbols[s + 1] : s in &cat[",
        closing="]]);",
    ),
    # GAP has one field of each size, on Conway's polynomial. So z is found in it, and is Z(q) for that polynomial.
    "gap": _Language(
        comment="#",
        prime_field="F := GF({p});;\nsymbols := [0..{last}] * One(F);;",
        extension_field=(
            "F := GF({q});;\n"
            "z := First(List([1..{last}], i -> Z({q})^i), r -> IsZero(ValuePol(\n  {coefficients} * One(F), r)));;\n"
            "symbols := List([0..{last}], s ->\n  Sum([0..{top}], i -> (QuoInt(s, {p}^i) mod {p}) * z^i));;"
        ),
        opening="a := symbols[{a} + 1];;\n{name} := List([",
        closing="], row -> symbols{{row + 1}});;",
    ),
}


def script(code: Code, which: str, matrix: Symbols, language_name: str) -> Iterator[str]:
    """Yield the lines of the script. `which` says whether this is the generator or the parity-check matrix."""
    language = _LANGUAGES[language_name]
    spec = code.field_spec
    rows, columns = matrix.shape
    values = {
        "p": spec.characteristic,
        "q": spec.order,
        "last": spec.order - 1,
        "top": spec.degree - 1,
        "a": spec.primitive_element,
        "coefficients": digits(spec.polynomial, spec.characteristic, spec.degree + 1),
        "name": _LETTERS[which],
        "rows": rows,
        "columns": columns,
    }
    heading = f"{_LETTERS[which]} is the {which} matrix of {code.name}"
    prefix = f"{language.comment} "
    yield from wrap(heading, USUAL_WIDTH, initial_indent=prefix, subsequent_indent=prefix, break_on_hyphens=False)
    yield (language.prime_field if spec.degree == 1 else language.extension_field).format_map(values)
    yield language.opening.format_map(values)

    per_line = (USUAL_WIDTH - len(f"{_INDENT}[]")) // len(f"{spec.order - 1}, ")
    for number, row in enumerate(matrix, 1):
        symbols = list(map(str, row.tolist()))
        lines = (", ".join(symbols[start : start + per_line]) for start in range(0, columns, per_line))
        yield f"{_INDENT}[" + f",\n{_INDENT} ".join(lines) + ("]," if number < rows else "]")
    yield language.closing.format_map(values)
