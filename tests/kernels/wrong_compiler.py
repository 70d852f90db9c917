"""Multiplies with a compiler that gets vector code wrong where the argument says, and prints how that went."""

import sys

import numpy as np

from agc.algebra import checking
from agc.algebra.bit_matrices import BitMatrix
from agc.kernels import jit
from agc.support import cache
from agc.support.errors import KernelError

FAULT = sys.argv[1]


def spoil(module, name, function_name=""):
    """The instructions add 1 to their last byte, in the compiled functions that have this in their names."""
    emit = getattr(module, name)

    def emit_wrongly(builder, *arguments):
        result = emit(builder, *arguments)
        if function_name not in builder.function.name:
            return result
        return builder.add(result, result.type([0] * (result.type.count - 1) + [1]))

    setattr(module, name, emit_wrongly)


if FAULT in ("one kernel", "twin too"):
    from agc.kernels.compiler import byte_maps

    for name in ("_image_by_affine", "_image_by_shuffles", *(["_image_by_bits"] if FAULT == "twin too" else [])):
        spoil(byte_maps, name, "bit_matrices")
elif FAULT == "instruction":
    from agc.kernels.compiler import lanes

    for name in ("look_up", "_affine_register"):  # which only the probe uses here
        spoil(lanes, name)
elif FAULT == "routine":
    from agc.kernels.compiler import odd_lanes

    odd_lanes._ByShuffles.total = lambda self, base, source: base
    checking._trial_field(25)

rng = np.random.default_rng(1)
images, rows = rng.integers(256, size=(40, 5), dtype=np.uint8), rng.integers(256, size=(64, 5), dtype=np.uint8)
expected = np.packbits(np.unpackbits(rows, axis=1) @ np.unpackbits(images, axis=1) % 2, axis=1)
try:
    print("right" if np.array_equal(BitMatrix(images).times(rows), expected) else "wrong")
except KernelError as error:
    print(error)
print("twin" if jit.uses_twins() else "vector")
print(len(list(cache.folder().iterdir())), "entries")
