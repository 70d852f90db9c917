"""agc params."""

import json
import math
import re
import sys
from collections.abc import Iterator
from typing import Any

from agc.codes import registry
from agc.codes.base import Code, Decoder
from agc.codes.names import DEFAULT_CODE, NoSize
from agc.commands import console
from agc.support.errors import AgcError


def _decoders(code: Code) -> Iterator[tuple[str, Decoder | str]]:
    """Each decoder, or why it does not suit this code."""
    for name in code.offers():
        try:
            yield name, code.decoder(name)
        except AgcError as error:
            yield name, re.sub(rf" of {code.family}\S*", "", str(error).partition(";")[0])


def record(code: Code) -> dict[str, Any]:
    usable = {name: decoder for name, decoder in _decoders(code) if isinstance(decoder, Decoder)}
    return {
        "code": code.name,
        "field": code.field_spec.order,
        "polynomial": code.field_spec.polynomial or None,
        "primitive_element": code.field_spec.primitive_element,
        "n": code.n,
        "k": code.k,
        "overhead": code.n / code.k - 1,
        "designed_distance": code.designed_distance,
        "distance_bound": code.distance_bound,
        "exact_distance": code.exact_distance,
        "radius": code.radius,
        "decoders": {name: decoder.radius for name, decoder in usable.items()} | {"auto": code.radius},
        "guaranteed": {name: decoder.guaranteed for name, decoder in usable.items()},
        "miscorrection": 10**code.log10_miscorrection,
        **code.figures(),
    }


def _chance(log10: float) -> str:
    exponent = math.floor(log10)
    return f"{10**log10:.2g}" if log10 > -300 else f"{10 ** (log10 - exponent):.1f}e{exponent}"


def _describe(code: Code) -> None:
    from rich.table import Table

    bound = "order bound" if "genus" in code.figures() else "proven bound"
    facts = {
        "code": code.name,
        "[n, k]": f"[{code.n}, {code.k}], rate {code.k / code.n:.3f}, overhead {code.n / code.k - 1:.1%}",
        "field": code.field_spec.describe(),
        "designed distance": code.designed_distance,
        bound: code.distance_bound,
        "exact distance": code.exact_distance or "not known",
        "radius": f"{code.radius} errors guaranteed, or any 2 errors + erasures < {code.distance_bound}",
        "miscorrection": f"{_chance(code.log10_miscorrection)} of words far past the radius decode wrongly",
        **code.facts(),
    }
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, value in facts.items():
        grid.add_row(label, str(value))
    rows: list[tuple[object, ...]] = []
    for name, decoder in _decoders(code):
        if isinstance(decoder, str):
            rows.append((name, "-", "", decoder))
        else:
            promise = {None: "probable", decoder.radius: "guaranteed"}.get(
                decoder.guaranteed, f"guaranteed to {decoder.guaranteed}"
            )
            rows.append((name, decoder.radius, promise, decoder.note))
    console.show(grid, "", console.table(("decoder", "radius", "success", "notes"), rows, ["radius"]))


def _list_codes(codes: list[Code]) -> None:
    columns = ("code", "n", "k", "overhead", "designed", "bound", "radius")
    rows = [(c.name, c.n, c.k, f"{c.n / c.k - 1:.0%}", c.designed_distance, c.distance_bound, c.radius) for c in codes]
    console.show(console.table(columns, rows, columns[1:]))


def _list_families(as_json: bool) -> None:
    rows = [(name, registry.family(name)) for name in registry.entry_points()]
    if as_json:
        for name, family in rows:
            print(json.dumps({"family": name, "summary": family.summary, "example": family.example}))
    else:
        table = console.table(("example", "family"), [(family.example, family.summary) for _, family in rows])
        console.show(table, "", f"The default code is {DEFAULT_CODE}.")


def _print_matrix(code: Code, kind: str, encoder: str, as_json: bool, base: int) -> None:
    from agc.formats.bare import words as raw

    matrix = code.matrix(kind, encoder)
    if as_json:
        print(json.dumps(record(code) | {"matrix": matrix.tolist()}))
        return
    side = raw.Text(code, True, base)
    for start in range(0, len(matrix), side.batch_size):
        sys.stdout.buffer.write(side.render(raw.Rows(matrix[start : start + side.batch_size])))


def run(names: tuple[str, ...], as_json: bool, matrix: str | None, encoder: str, base: int) -> int:
    if matrix:
        if len(names) != 1:
            raise AgcError("--matrix prints the matrix of one code; name exactly one")
        _print_matrix(registry.code(names[0]), matrix, encoder, as_json, base)
        return console.OK
    if not names:
        _list_families(as_json)
    groups: list[Code | list[Code]] = []
    for name in names:
        try:
            groups.append(registry.code(name))
        except NoSize as incomplete:
            groups.append([registry.code(example) for example in incomplete.codes])
    for number, group in enumerate(groups):
        if as_json:
            for code in group if isinstance(group, list) else [group]:
                print(json.dumps(record(code)))
            continue
        if number:
            print()
        _list_codes(group) if isinstance(group, list) else _describe(group)
    return console.OK
