"""These tables hold the presets, which name the codes of standards. To add one, add its line here.

The registry takes their names from the tables, so this module imports no family.
"""

from typing import NamedTuple


class ReedSolomonPreset(NamedTuple):
    """families/presets.py builds the code from these figures."""

    summary: str
    polynomials: dict[int, int | None]  # by the size of the field
    first_root: int
    n: int
    k: int
    step: int = 1
    keys: tuple[str, ...] = ()  # those that a name may give
    has_standard_size: bool = True  # if not, the name must give its size, and n and k here are only an example
    is_in_dual_basis: bool = False  # that of CCSDS
    # Where a name may ask for virtual fill: each n - k that the standard has, with its first root.
    first_roots: dict[int, int] | None = None


class BchPreset(NamedTuple):
    """families/binary_presets.py builds the code, which has one size, from the name of a BCH code."""

    summary: str
    name: str
    is_extended: bool = False
    distance: int | None = None  # of the BCH code, if its roots prove less; `search` then decodes it


_SIZED = ("n", "k")
_AZTEC: dict[int, int | None] = {16: 0x13, 64: 0x43, 256: 0x12D, 1024: 0x409, 4096: 0x1069}
_CCSDS = ReedSolomonPreset(
    "CCSDS telemetry, conventional basis", {256: 0x187}, 112, 255, 223, step=11, first_roots={32: 112, 16: 120}
)
REED_SOLOMON = {
    "ccsds": _CCSDS._replace(summary="CCSDS telemetry, dual basis", is_in_dual_basis=True),
    "ccsds-conventional": _CCSDS,
    "dvb": ReedSolomonPreset("DVB transport packets", {256: 0x11D}, 0, 204, 188, first_roots={16: 0}),
    "dab": ReedSolomonPreset("DAB+ audio", {256: 0x11D}, 0, 120, 110),
    "g709": ReedSolomonPreset("ITU-T G.709 optical transport", {256: 0x11D}, 0, 255, 239, first_roots={16: 0}),
    "kp4": ReedSolomonPreset("Ethernet KP4", {1024: 0x409}, 0, 544, 514),
    "kr4": ReedSolomonPreset("Ethernet KR4", {1024: 0x409}, 0, 528, 514),
    "datamatrix": ReedSolomonPreset("Data Matrix", {256: 0x12D}, 1, 8, 3, keys=_SIZED, has_standard_size=False),
    "aztec": ReedSolomonPreset("Aztec Code", _AZTEC, 1, 17, 10, keys=("field", *_SIZED), has_standard_size=False),
    "pdf417": ReedSolomonPreset("PDF417", {929: None}, 1, 9, 5, keys=_SIZED, has_standard_size=False),
    "reedsolo": ReedSolomonPreset("the reedsolo package's defaults", {256: 0x11D}, 0, 255, 245, keys=_SIZED),
    "qr": ReedSolomonPreset("QR Code", {256: 0x11D}, 0, 26, 16, keys=_SIZED, has_standard_size=False),
}
BCH_CODES = {
    "pocsag": BchPreset("POCSAG paging", "bch:n=31,k=21", is_extended=True),
    "golay": BchPreset("Golay's binary [23, 12] code", "bch:n=23,k=12,cyclic=1", distance=7),
}
