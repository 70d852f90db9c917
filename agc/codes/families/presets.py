"""Reed-Solomon codes as standards define them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from agc.algebra.fields import field_spec
from agc.codes.base import Decoder
from agc.codes.families.rs import ReedSolomon, sizes
from agc.codes.names import Family, Options
from agc.support.errors import AgcError
from agc.support.lazy import Array, lazy

if TYPE_CHECKING:
    from agc.decoders.key_equation.core import Alternant
    from agc.encoders.systematic import Systematic

# What the conventional bits 0 to 7 become in the dual basis of CCSDS.
_DUAL_BASIS = (0x7B, 0xAF, 0x99, 0xFA, 0x86, 0xEC, 0xEF, 0x8D)


class DualBasis(ReedSolomon):
    """The same code with other labels for its symbols."""

    def facts(self) -> dict[str, str]:
        return super().facts() | {"symbols": "in the dual basis"}

    @lazy
    def alternant(self) -> Alternant:
        labels = self.arithmetic.zeros(256)
        for bit, image in enumerate(_DUAL_BASIS):
            labels[1 << bit : 2 << bit] = labels[: 1 << bit] ^ image
        return self._cyclic_tables(self.step, self.first_root, self.arithmetic.array(labels.argsort()))

    @lazy
    def systematic(self) -> Systematic:
        return self._cyclic_encoder(self.root_exponents, is_linear=False)

    def matrix(self, kind: str, encoder: str = "systematic") -> Array:
        raise AgcError("dual-basis symbols have no matrix over GF(256); ask for that of ccsds-conventional")

    def to_elements(self, words: Array) -> Array:
        return self.alternant.elements(words)

    def to_symbols(self, elements: Array) -> Array:
        return self.arithmetic.array(self.alternant.symbols(elements))

    def _list_decoder(self, radius: int | None = None) -> Decoder:
        raise AgcError("list decoding needs conventional symbols; use ccsds-conventional")


@dataclass(frozen=True)
class _Preset:
    summary: str
    polynomials: dict[int, int | None]  # by field
    first_root: int
    size: tuple[int, int]  # the standard's, or else an example
    keys: tuple[str, ...] = ()
    step: int = 1


_CCSDS: dict[int, int | None] = {256: 0x187}
_AZTEC: dict[int, int | None] = {16: 0x13, 64: 0x43, 256: 0x12D, 1024: 0x409, 4096: 0x1069}
_STANDARDS = {
    "ccsds": _Preset("CCSDS telemetry, dual basis", _CCSDS, 112, (255, 223), step=11),
    "ccsds-conventional": _Preset("CCSDS telemetry, conventional basis", _CCSDS, 112, (255, 223), step=11),
    "dvb": _Preset("DVB transport packets", {256: 0x11D}, 0, (204, 188)),
    "g709": _Preset("ITU-T G.709 optical transport", {256: 0x11D}, 0, (255, 239)),
    "kp4": _Preset("Ethernet KP4", {1024: 0x409}, 0, (544, 514)),
    "kr4": _Preset("Ethernet KR4", {1024: 0x409}, 0, (528, 514)),
    "qr": _Preset("QR Code", {256: 0x11D}, 0, (26, 16), ("n", "k")),
    "datamatrix": _Preset("Data Matrix", {256: 0x12D}, 1, (8, 3), ("n", "k")),
    "aztec": _Preset("Aztec Code", _AZTEC, 1, (17, 10), ("field", "n", "k")),
    "pdf417": _Preset("PDF417", {929: None}, 1, (9, 5), ("n", "k")),
    "reedsolo": _Preset("the reedsolo package's defaults", {256: 0x11D}, 0, (255, 245), ("n", "k")),
}


def _example(name: str) -> str:
    preset = _STANDARDS[name]
    values = dict(zip(("n", "k", "field"), (*preset.size, 64)))
    return f"{name}:{','.join(f'{key}={values[key]}' for key in preset.keys)}".rstrip(":")


def _build(name: str, options: Options) -> ReedSolomon:
    preset = _STANDARDS[name]
    options.allow(preset.keys)
    has_defaults = not preset.keys or name == "reedsolo"
    options.require(() if has_defaults else preset.keys[:-1], [_example(name)])
    order = options.integer("field", 2, 1 << 16, next(iter(preset.polynomials)))
    if order not in preset.polynomials:
        raise AgcError(f"{name} has no field={order}; use {', '.join(map(str, preset.polynomials))}")
    n, k = sizes(options, order, *(preset.size if has_defaults else ()))
    kind = DualBasis if name == "ccsds" else ReedSolomon
    code = kind(field_spec(order, preset.polynomials[order]), n, k, preset.first_root, preset.step)
    code.family, code.settings = name, {key: {"field": order, "n": n, "k": k}[key] for key in preset.keys}
    return code


PRESETS = {name: Family(preset.summary, _example(name), partial(_build, name)) for name, preset in _STANDARDS.items()}
