"""One word at a time from Python, beside the C libraries as Python calls them."""

import ctypes
from importlib.util import find_spec

import numpy as np
from measure import damaged_words, library, seconds, table

import agc

WORDS = 500
ROUNDS = 15


def _libfec(fec):
    def decode(word):
        buffer = ctypes.create_string_buffer(word, 255)
        fec.decode_rs_8(buffer, None, 0, 0)
        return buffer.raw[:223]

    return decode


def _linux_bch():
    import bchlib

    codec = bchlib.BCH(8, m=13)

    def decode(word):
        data, parity = bytearray(word[:512]), bytearray(word[512:])
        codec.decode(data, parity)
        codec.correct(data, parity)
        return data

    return decode


def run():
    row = table("Code", "Errors", "agc, us a word", "Peer", "us a word", "agc is faster by")
    fec = library("fec")
    for name, errors, peer_name, peer in [
        ("ccsds-conventional", 0, "libfec", fec and _libfec(fec)),
        ("ccsds-conventional", 16, "libfec", fec and _libfec(fec)),
        ("bch:n=4200,t=8", 8, "bchlib", find_spec("bchlib") and _linux_bch()),
    ]:
        code, sent, received = damaged_words(name, errors, WORDS)
        as_bytes = np.packbits if code.field_spec.order == 2 else np.asarray
        words = [as_bytes(word).tobytes() for word in received]
        codec = agc.codec(name)
        decoders = [lambda word, codec=codec: codec.decode(word).data, *filter(None, [peer])]
        for decode in decoders:
            assert list(map(decode, words)) == [as_bytes(word[: code.k]).tobytes() for word in sent]
        rounds = [[seconds(lambda a=(decode, words): list(map(*a))) for decode in decoders] for _ in range(ROUNDS)]
        ours, *theirs = np.min(rounds, axis=0) / WORDS * 1e6
        row(f"`{name}`", errors, ours, peer_name, *((theirs[0], theirs[0] / ours) if theirs else ("", "")))
