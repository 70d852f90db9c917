"""This plugin adds the decoder that docs/extending.md explains. Try: agc params rs:n=7,k=3"""

from agc.decoders.base import Decoder


class Exhaustive(Decoder):
    name = "exhaustive"
    note = "tries every codeword"

    @classmethod
    def applies_to(cls, code):
        return code.k <= 12 and code.field_spec.order**code.k <= 4096

    def build(self):
        import numpy as np  # here, so that `agc params` stays quick

        code = self.code
        digits = np.indices([code.field_spec.order] * code.k).reshape(code.k, -1).T
        codewords = code.systematic.encode(code.arithmetic.array(digits))

        def correct(batch):
            for word in range(len(batch.words)):
                which = np.array([word])
                nearest = batch.changed(which, codewords).sum(axis=1).argmin()
                batch.accept_within(which, codewords[[nearest]], code.distance_bound)

        return correct
