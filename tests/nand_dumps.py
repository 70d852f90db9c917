"""Dumps of NAND flash, made by plain polynomial division."""

from functools import cache
from random import Random
from typing import NamedTuple

import numpy as np

ZERO = -1  # a bit that is not stored


class Chip(NamedTuple):
    polynomial: int
    t: int
    words: list  # of the bits of the data, and the first bit of the parity
    payload: list  # bytes
    size: int = 2112
    lsb_first: bool = False
    swap_nibbles: bool = False
    mask: str = ""  # "erased" or "random"


def bits(start, length):
    return list(range(int(8 * start), int(8 * (start + length))))


def sectors(polynomial, t, first, step, covered=0, sector=512, main=2048, **others):
    """The sectors come first. The spare bytes of each are `covered` bytes and then the parity."""
    starts = [(sector * i, first + step * i) for i in range(main // sector)]
    words = [(bits(data, sector) + bits(spare, covered), int(8 * (spare + covered))) for data, spare in starts]
    return Chip(polynomial, t, words, list(range(main)), **others)


def in_a_row(polynomial, t, step, covered=0, sector=512, main=2048, **others):
    starts = [step * i for i in range(main // sector)]
    words = [(bits(start, sector + covered), 8 * (start + sector + covered)) for start in starts]
    return Chip(polynomial, t, words, [start + i for start in starts for i in range(sector)], **others)


def _nuvoton():
    gaps = [bits(2048, 3) + [ZERO] * 168] + [[ZERO] * 192] * 3
    words = [(bits(512 * i, 512) + gap, 8 * (2080 + 8 * i)) for i, gap in enumerate(gaps)]
    return Chip(0x8003, 4, words, list(range(2048)))


def _qualcomm():
    words = [(bits(start, 464) + bits(start + 465, 52), 8 * (start + 517)) for start in range(0, 2112, 528)]
    return Chip(0x201B, 4, words, [bit // 8 for data, _ in words for bit in data[::8]][:2048])


def _long_first():
    starts = range(10, 2110, 525)
    words = [(bits(start, 512) if start > 10 else bits(0, 522), 8 * (start + 512)) for start in starts]
    return Chip(0x201B, 8, words, [start + i for start in starts for i in range(512)])


KINDS = {
    "linux": sectors(0x201B, 8, 2060, 13, mask="erased"),
    "pmecc": sectors(0x201B, 4, 2084, 7, lsb_first=True),
    "inline": in_a_row(0x201B, 8, 528),
    "marvell": in_a_row(0x8003, 16, 2112, covered=32, sector=2048, swap_nibbles=True),
    "broadcom-8": sectors(0x5803, 8, 2048, 16, covered=2),
    "broadcom-4": sectors(0x201B, 4, 2048, 16, covered=9.5),
    "nuvoton": _nuvoton(),
    "qualcomm": _qualcomm(),
}
OTHERS = {
    "long first sector": _long_first(),
    "512+16": sectors(0x201B, 4, 521, 7, main=512, size=528, mask="random"),
    "2048+128": sectors(0x402B, 24, 2056, 60, covered=4, sector=1024, size=2176, lsb_first=True, mask="random"),
    "4096+224": sectors(0x201B, 16, 4112, 26, main=4096, size=4320, mask="erased"),
    "8192+640": in_a_row(0x4443, 40, 1100, covered=4, sector=1024, main=8192, size=8832),
}


def _remainder(number, divisor):
    while (shift := number.bit_length() - divisor.bit_length()) >= 0:
        number ^= divisor << shift
    return number


def _product(left, right):
    total = 0
    for shift in range(right.bit_length()):
        total ^= (right >> shift & 1) * left << shift
    return total


def _powers(polynomial):
    powers = [1]
    while (power := _remainder(powers[-1] << 1, polynomial)) != 1:
        powers.append(power)
    return powers


def any_primitive(degree, random):
    while True:
        polynomial = 1 << degree | random.getrandbits(degree) | 1
        if len(_powers(polynomial)) == (1 << degree) - 1:
            return polynomial


@cache
def generator(polynomial, t):
    """Each minimal polynomial is the first linear relation among the powers of its root."""
    powers, factors = _powers(polynomial), set()
    for root in range(1, 2 * t, 2):
        basis = []
        for degree in range(polynomial.bit_length()):
            value, relation = powers[root * degree % len(powers)], 1 << degree
            for other, other_relation in basis:
                if value ^ other < value:
                    value, relation = value ^ other, relation ^ other_relation
            if not value:
                factors.add(relation)
                break
            basis.append((value, relation))
    total = 1
    for factor in factors:
        total = _product(total, factor)
    return total


def _written(chip, page):
    divisor = generator(chip.polynomial, chip.t)
    checks = divisor.bit_length() - 1
    order = "little" if chip.lsb_first else "big"
    row = np.append(np.unpackbits(page << 4 | page >> 4 if chip.swap_nibbles else page, bitorder=order), np.uint8(0))
    for data, start in chip.words:
        message = row[data] ^ (chip.mask == "erased")
        parity = _remainder(int.from_bytes(np.packbits(message).tobytes()) >> -len(data) % 8 << checks, divisor)
        parity ^= Random(1).getrandbits(checks) * (chip.mask == "random")
        padded = f"{parity:0{checks}b}" + "0" * (-(start + checks) % 8)
        row[start : start + len(padded)] = np.array(list(padded), np.uint8) ^ (chip.mask == "erased")
    page = np.packbits(row[:-1], bitorder=order)
    return page << 4 | page >> 4 if chip.swap_nibbles else page


def _file_data(random, size, earlier):
    """Text, the end of a file, zeros, a copy or compressed data."""
    words = ["the", "of", "flash", "page", "error", "static", "int", "return", "0;\n", "if", "while", "block"]
    text = " ".join(random.choices(words, k=size)).encode()[:size]
    end = text[: random.randrange(size)].ljust(size, b"\0")
    return random.choice([text, text, end, bytes(size), random.choice(earlier or [text]), random.randbytes(size)])


def dump(chip, pages=100, seed=0, erased=0.25, error_rate=2e-5, spare_varies=False, is_random=False):
    """Return a dump and its payload. `error_rate` is the chance of each bit of a written page to be wrong."""
    random, rng = Random(seed), np.random.default_rng(seed)
    size, rows, payloads, earlier = len(chip.payload), [], [], []
    for _ in range(pages):
        page = np.full(chip.size, 0xFF, np.uint8)
        if random.random() < erased:
            payloads.append(b"\xff" * size)
            errors = random.randrange(4)
        else:
            earlier.append(random.randbytes(size) if is_random else _file_data(random, size, earlier))
            payloads.append(earlier[-1])
            if spare_varies:
                page = rng.integers(0, 256, chip.size, np.uint8)
            page[chip.payload] = np.frombuffer(earlier[-1], np.uint8)
            page = _written(chip, page)
            errors = min(rng.binomial(8 * chip.size, error_rate), chip.t)
        for bit in random.sample(range(8 * chip.size), errors):
            page[bit // 8] ^= 1 << bit % 8
        rows.append(page.tobytes())
    return b"".join(rows), b"".join(payloads)
