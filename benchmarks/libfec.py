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


@numba.njit
def _decode_all_wide(decode, codec, start, stride, count):
    for word in range(count):
        decode(codec, start + stride * word, 0, 0)


def kp4_time():
    """Seconds for a word of `kp4` with 15 errors, or None without libfec. Its symbols are C's unsigned int."""
    if not (fec := library("fec")):
        return None
    address, number = ctypes.c_ssize_t, ctypes.c_int
    fec.init_rs_int.argtypes, fec.init_rs_int.restype = (number,) * 6, address
    fec.decode_rs_int.argtypes, fec.decode_rs_int.restype = (address, address, address, number), number
    code, sent, received = damaged_words("kp4", 15, 2000)
    codec = fec.init_rs_int(10, 0x409, 0, 1, code.n - code.k, 1023 - code.n)

    def run(count):
        words = received[:count].astype("I")
        taken = seconds(lambda: _decode_all_wide(fec.decode_rs_int, codec, words.ctypes.data, words.strides[0], count))
        assert (words == sent[:count]).all()
        return taken / count

    run(1)
    return min(run(len(sent)) for _ in range(5))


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
