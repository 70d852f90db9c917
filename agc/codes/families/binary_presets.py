"""This module builds the binary BCH presets of codes/standards.py, and the outer codes of DVB-S2."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from agc.codes.base import Code
from agc.codes.derived.extended import Extended
from agc.codes.families.bch import BCH, code_of_roots
from agc.codes.names import Family, NoSize, Options, parse, written
from agc.codes.standards import BCH_CODES
from agc.decoders.structures import SearchStructure
from agc.support.errors import AgcError


class _Dvbs2Frame(NamedTuple):
    """This is one kind of DVB-S2 frame (ETSI EN 302 307-1)."""

    polynomial: int
    errors: dict[int, int]  # by n, which is the dimension of the inner LDPC code

    def checks(self, n: int) -> int:
        return self.errors[n] * (self.polynomial.bit_length() - 1)


_SHORT_FRAMES = _Dvbs2Frame(
    0x402B, dict.fromkeys((3240, 5400, 6480, 7200, 9720, 10800, 11880, 12600, 13320, 14400), 12)
)
_NORMAL_FRAMES = _Dvbs2Frame(
    0x1002D,
    dict.fromkeys((16200, 21600, 25920, 32400, 38880, 48600, 51840), 12) | {43200: 10, 54000: 10, 57600: 8, 58320: 8},
)
_FRAMES_BY_SIZE = {
    (n, n - frames.checks(n)): frames for frames in (_SHORT_FRAMES, _NORMAL_FRAMES) for n in sorted(frames.errors)
}


def _dvbs2(options: Options) -> BCH:
    """No two frames share their n or their k, so either names one."""
    options.allow(("n", "k"))
    given = {key: options.integer(key, 1, max(_FRAMES_BY_SIZE)[0]) for key in ("n", "k") if key in options}
    sizes = [{"n": n, "k": k} for n, k in _FRAMES_BY_SIZE]
    if not given:
        raise NoSize("dvbs2 needs n= and k=", [written("dvbs2", size) for size in sizes])
    nearest = min(sizes, key=lambda size: sum(abs(size[key] - value) for key, value in given.items()))
    if not given.items() <= nearest.items():
        raise AgcError(
            f"no DVB-S2 frame is {written('dvbs2', given)}; the nearest is {written('dvbs2', nearest)}, "
            "and `agc params dvbs2` lists them all"
        )
    frames = _FRAMES_BY_SIZE[nearest["n"], nearest["k"]]
    code = code_of_roots(parse(written("bch", nearest | {"poly": frames.polynomial})))
    code.family = "dvbs2"
    code.settings = dict(nearest)
    return code


class _PastBchBound(BCH):
    """Its distance is known, and is more than its consecutive roots prove. So `search` decodes it."""

    def __init__(self, bch: BCH, distance: int) -> None:
        super().__init__(
            bch.field_spec, bch.extension, bch.n, bch.first_exponent, bch.step, bch.roots, bch.designed_distance
        )
        self.settings = bch.settings
        self.distance_bound = distance

    @property
    def exact_distance(self) -> int:
        return self.distance_bound

    def structures(self) -> list[object]:
        return [*super().structures(), SearchStructure()]


def _build(name: str, options: Options) -> Code:
    options.allow(())
    preset = BCH_CODES[name]
    bch = code_of_roots(parse(preset.name))
    if preset.distance:
        bch = _PastBchBound(bch, preset.distance)
    code = Extended(bch) if preset.is_extended else bch
    code.family = name
    code.settings = {}
    return code


DVBS2 = Family("DVB-S2, the outer BCH code", "dvbs2:n=7200,k=7032", _dvbs2)
PRESETS = {name: Family(preset.summary, name, partial(_build, name)) for name, preset in BCH_CODES.items()}
