"""Prints the shuffle instruction in use, then digests that must not depend on it."""

import hashlib

import numpy as np

from agc.algebra.bit_matrices import BitMatrix
from agc.algebra.convolution import convolve
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec
from agc.algebra.matrices import multiply
from agc.codes import registry
from agc.kernels.processor import SHUFFLE

print(SHUFFLE)
for field_size in (16, 256, 1024, 65536, 929, 169, 27, 729):
    field = field_of(field_spec(field_size))
    rng = np.random.default_rng(field_size)
    left, right = (field.array(rng.integers(0, field_size, shape)) for shape in ((10, 77), (77, 301)))
    results = multiply(field, left, right).tobytes() + convolve(field, left[0], right[0]).tobytes()
    print(hashlib.sha256(results).hexdigest()[:16])

rng = np.random.default_rng(2)
images, rows = (rng.integers(0, 256, shape, np.uint8) for shape in ((2100, 19), (70, 263)))
print(hashlib.sha256(BitMatrix(images).times(rows).tobytes()).hexdigest()[:16])
errors = (rng.random((70, 600)) < 0.01).astype(np.uint8)
print(hashlib.sha256(registry.code("bch:n=600,t=6").correct(errors).words.tobytes()).hexdigest()[:16])
errors = rng.integers(0, 256, (300, 255), np.uint8) * (rng.random((300, 255)) < 0.06)
print(hashlib.sha256(registry.code("ccsds").correct(errors).words.tobytes()).hexdigest()[:16])
