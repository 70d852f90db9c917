"""Encode and decode a batch from Python."""

import numpy as np

import agc

code = agc.code("hermitian:q=4,m=37")
messages = code.field.Random((1000, code.k), seed=1)
received = code.encode(messages)

received[:, :10] += code.field.Random((1000, 10), low=1, seed=2)
erased = np.arange(code.n) >= 58

result = code.decode(received, erasures=erased)
print(f"{result.ok.sum()} words decoded, each with {result.errors.max()} errors and {erased.sum()} erasures")
assert (result.message == messages).all()
