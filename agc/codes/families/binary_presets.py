"""Binary BCH codes as standards define them."""

from __future__ import annotations

from typing import NamedTuple

from agc.codes.base import Code
from agc.codes.derived.extended import Extended
from agc.codes.families.bch import BCH, code_of_roots
from agc.codes.names import Family, NoSize, Options, parse, written
from agc.decoders.structures import SearchStructure
from agc.support.errors import AgcError

_GOLAY_DISTANCE = 7


class _Dvbs2Frame(NamedTuple):
    """One kind of DVB-S2 frame (ETSI EN 302 307-1)."""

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
_DVBS2 = {
    (n, n - frames.checks(n)): frames for frames in (_SHORT_FRAMES, _NORMAL_FRAMES) for n in sorted(frames.errors)
}


def _dvbs2(options: Options) -> BCH:
    """No two frames share their n or their k, so either names one."""
    options.allow(("n", "k"))
    given = {key: options.integer(key, 1, max(_DVBS2)[0]) for key in ("n", "k") if key in options}
    sizes = [{"n": n, "k": k} for n, k in _DVBS2]
    if not given:
        raise NoSize("dvbs2 needs n= and k=", [written("dvbs2", size) for size in sizes])
    nearest = min(sizes, key=lambda size: sum(abs(size[key] - value) for key, value in given.items()))
    if not given.items() <= nearest.items():
        raise AgcError(
            f"no DVB-S2 frame is {written('dvbs2', given)}; the nearest is {written('dvbs2', nearest)}, "
            "and `agc params dvbs2` lists them all"
        )
    frames = _DVBS2[nearest["n"], nearest["k"]]
    code = code_of_roots(parse(written("bch", nearest | {"poly": frames.polynomial})))
    code.family = "dvbs2"
    code.settings = dict(nearest)
    return code


class _Golay(BCH):
    """The cyclic code of length 23. Its four consecutive roots prove a distance of only 5, so `search` decodes it."""

    family = "golay"

    def __init__(self) -> None:
        bch = code_of_roots(parse("bch:n=23,k=12,cyclic=1"))
        super().__init__(
            bch.field_spec, bch.extension, bch.n, bch.first_exponent, bch.step, bch.roots, bch.designed_distance
        )
        self.distance_bound = _GOLAY_DISTANCE
        self.settings = {}

    @property
    def exact_distance(self) -> int:
        return _GOLAY_DISTANCE

    def structures(self) -> list[object]:
        return [*super().structures(), SearchStructure()]


def _golay(options: Options) -> Code:
    options.allow(())
    return _Golay()


def _pocsag(options: Options) -> Code:
    options.allow(())
    code = Extended(code_of_roots(parse("bch:n=31,k=21")))
    code.family = "pocsag"
    code.settings = {}
    return code


PRESETS = {
    "dvbs2": Family("DVB-S2, the outer BCH code", "dvbs2:n=7200,k=7032", _dvbs2),
    "pocsag": Family("POCSAG paging", "pocsag", _pocsag),
    "golay": Family("Golay's binary [23, 12] code", "golay", _golay),
}
