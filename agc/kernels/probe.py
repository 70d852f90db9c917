"""A trial of the shuffles and of GFNI against numpy, which must pass before any other kernel is compiled.

It speaks for the kernels that have no known answers of their own, such as those of the decoders. Each intrinsic applies
a random linear map to every value of a byte, except that those of AES's field get its powers.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from blake3 import blake3

from agc.kernels.arithmetic import HAS_SHUFFLE
from agc.kernels.buffers import LANES
from agc.kernels.byte_maps import (
    STRIP,
    add_image,
    aes_inverse,
    aes_powers,
    aes_product,
    bit_matrices_of,
    load_strip,
    maps_of,
    nibble_tables_of,
    store_strip,
    wide_matrices_of,
)
from agc.kernels.field_table import (
    AFFINE_ROW,
    AFFINE_SIZE,
    BYTE_ROW,
    BYTE_VALUES,
    MATRICES,
    MATRIX_ROW,
    SPLIT,
    SPLIT_ROW,
    UNITS,
)
from agc.kernels.jit import checked_kernel, uses_twins
from agc.kernels.lanes import HAS_AFFINE, WIDE, add_product, add_wide_product, load, load_wide, store
from agc.support.arrays import Bytes, FieldTable, Symbols


class _Trial(NamedTuple):
    """A trial in which each intrinsic adds to symbols their own images. In the tables, the map is that of scalar 0."""

    maps: Bytes
    byte_table: FieldTable
    wide_table: FieldTable
    strips: Bytes
    powers: Bytes  # each of the first BYTE_VALUES is multiplied by the next, and with GFNI then inverted
    byte_lanes: Bytes
    affine_lanes: Bytes
    wide_lanes: Symbols


def _new_trial() -> tuple[_Trial, list[Symbols]]:
    """Return a trial, and what its last five arrays should become."""
    images = np.frombuffer(blake3().digest(32), "<u2").astype(np.uint16)  # of the 16 bits
    of_byte = images[:8].astype(np.uint8)
    byte_table = np.zeros((AFFINE_ROW + 1, BYTE_ROW), np.uint8)
    byte_table[0] = nibble_tables_of(of_byte)
    byte_table[AFFINE_ROW, :AFFINE_SIZE] = bit_matrices_of(of_byte)
    wide_table = np.zeros(UNITS, np.uint16)
    planes = [nibble_tables_of(plane.astype(np.uint8).reshape(2, 8)).reshape(4, -1) for plane in (images, images >> 8)]
    wide_table[SPLIT : SPLIT + SPLIT_ROW] = np.stack(planes, axis=1).reshape(-1).view(np.uint16)
    wide_table[MATRICES : MATRICES + MATRIX_ROW] = wide_matrices_of(images)

    all_bytes = np.arange(BYTE_VALUES, dtype=np.uint8)
    pairs = all_bytes + (np.roll(all_bytes, 77).astype(np.uint16) << 8)
    powers = np.resize(aes_powers(), 2 * BYTE_VALUES)
    strips, byte_lanes, affine_lanes = np.tile(all_bytes, (3, 1))
    trial = _Trial(maps_of(of_byte), byte_table, wide_table, strips, powers, byte_lanes, affine_lanes, pairs)
    exponents = (2 * np.arange(BYTE_VALUES) + 1) * (-1 if HAS_AFFINE and not uses_twins() else 1)
    products = np.append(aes_powers().take(exponents, mode="wrap"), powers[BYTE_VALUES:])
    sums = _with_images(all_bytes, of_byte)
    return trial, [sums, products, sums, sums if HAS_AFFINE else all_bytes, _with_images(pairs, images)]


def _with_images(symbols: Symbols, images: Symbols) -> Symbols:
    bits = symbols[:, None] >> np.arange(len(images)) & 1
    return np.asarray(symbols ^ np.bitwise_xor.reduce(bits * images, axis=1), symbols.dtype)


def _maps_rightly(run: Callable[..., object], _: _Trial) -> bool:
    trial, expected = _new_trial()
    run(trial)
    # The twins use only the first two intrinsics.
    return all(map(np.array_equal, trial[-len(expected) :], expected[:2] if uses_twins() else expected))


@checked_kernel(_maps_rightly)
def _add_images(trial: _Trial) -> None:
    at = 0
    while at < BYTE_VALUES:
        if at % STRIP == 0:
            strip = load_strip(trial.strips, at)
            store_strip(trial.strips, at, add_image(strip, trial.maps, 0, strip))
            product = aes_product(load_strip(trial.powers, at), load_strip(trial.powers, at + 1))
            store_strip(trial.powers, at, aes_inverse(product) if HAS_AFFINE else product)
        if HAS_SHUFFLE:
            narrow = load(trial.byte_lanes, at)
            store(trial.byte_lanes, at, add_product(trial.byte_table, narrow, 0, narrow))
            wide = load(trial.wide_lanes, at)
            store(trial.wide_lanes, at, add_product(trial.wide_table, wide, 0, wide))
        if HAS_AFFINE and at % WIDE == 0:
            affine = load_wide(trial.affine_lanes, at)
            store(trial.affine_lanes, at, add_wide_product(trial.byte_table, affine, 0, affine))
        at += LANES


@cache
def run() -> None:
    """Load the probe. If it is new and fails, that turns the process to the portable twins."""
    _add_images(_new_trial()[0])
