"""libfec's RS(255, 223) as a black box, called from a compiled loop so that Python adds nothing."""

import ctypes

import numba
from measure import MB, damaged_words, library, seconds

WORDS = 40_000


@numba.njit
def _encode_all(encode, start, count):
    for word in range(count):
        encode(start + 255 * word, start + 255 * word + 223, 0)


@numba.njit
def _decode_all(decode, start, count):
    for word in range(count):
        decode(start + 255 * word, 0, 0, 0)


def speed_meter():
    """A function from errors a word (None: encode) to MB/s of message, or None without libfec."""
    if not (fec := library("fec")):
        return None
    address, number = ctypes.c_ssize_t, ctypes.c_int
    fec.encode_rs_8.argtypes, fec.encode_rs_8.restype = (address, address, number), None
    fec.decode_rs_8.argtypes, fec.decode_rs_8.restype = (address, address, number, number), number

    def speed(errors):
        _, sent, words = damaged_words("ccsds-conventional", errors or 0, WORDS)
        loop, function = (_encode_all, fec.encode_rs_8) if errors is None else (_decode_all, fec.decode_rs_8)
        if errors is None:
            words[:, 223:] = 0
        loop(function, words.ctypes.data, 0)
        taken = seconds(lambda: loop(function, words.ctypes.data, WORDS))
        assert (words == sent).all()
        return 223 * WORDS / MB / taken

    return speed
