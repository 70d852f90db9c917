"""What the author of agc_repeat would try from Python."""

from agc_repeat import Repetition

import agc
from agc.codes.arrays import Result
from agc.codes.base import Code
from agc.support.fields import field_spec

for code in (agc.code("repeat:n=5"), Repetition(field_spec(256), 5)):
    assert isinstance(code, Code) and isinstance(code, Repetition)
    assert code.encode([7]).tolist() == [7] * 5 and code.generator_matrix.tolist() == [[1] * 5]
    result = code.decode([7, 7, 1, 7, 2], decoder="majority")
    assert isinstance(result, Result) and (result.ok, result.errors, result.message.tolist()) == (True, 2, [7])
    assert code.decoder("majority").radius == 2 and "majority" in code.offers()
    words = code.encode_plain(code.arithmetic.array([[9]]))
    words[0, 0] = 0
    assert code.correct(words).ok.all() and code.messages_of(words).tolist() == [[9]]
assert agc.code("repeat:n=5") is agc.code("repeat:n=5")
print("all is as released")
