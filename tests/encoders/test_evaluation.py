"""The encoders that take the message as a function."""

import numpy as np

import agc


def test_fast_encoder_repeats_the_message_as_its_components_values():
    """With one class, equation 2 is a systematic Reed-Solomon encoder scaled by that class's function."""
    code = agc.code("line:field=16,m=5")
    assert (code.matrix("generator", "fast") == code.matrix("generator")).all()
    hermitian = agc.code("hermitian:q=4,m=37")
    x, y = hermitian.field(hermitian.reduction.points).T
    first_of_class_one = hermitian.field(hermitian.matrix("generator", "fast")[10])  # after 1, x, ..., x^9
    assert (first_of_class_one[:36] == (y * (x == 0).view(np.uint8).view(hermitian.field))[:36]).all()
