"""Decoders on words in memory, on one thread."""

import warnings
from importlib.util import find_spec

import libfec
import numpy as np
from measure import MB, best, damaged_words, decoding_time, seconds, table

import agc
from agc.support import threads

FLASH = "bch:n=4200,t=8"


def _galois(make, name, errors, count):
    import galois

    code, sent, received = damaged_words(name, errors, count)
    peer = make(galois)
    words = peer.field(received)
    assert (peer.decode(words) == sent[:, : code.k]).all()
    return best(lambda: peer.decode(words), 2) / count


def _reedsolo():
    import reedsolo

    codec, (_, sent, received) = reedsolo.RSCodec(32), damaged_words("reedsolo:n=255,k=223", 16, 50)
    assert codec.decode(received.tobytes())[0] == sent[:, :223].tobytes()
    return best(lambda: codec.decode(received.tobytes()), 2) / 50


def _linux_bch():
    """It takes whole bytes, so its code is shortened to 920 message bits. Python's call is included."""
    import bchlib

    codec, rng, words = bchlib.BCH(10, m=10), np.random.default_rng(0), []
    for _ in range(2000):
        data = rng.bytes(115)
        bits = np.unpackbits(np.frombuffer(data + codec.encode(data), np.uint8))
        bits[rng.choice(1020, 10, replace=False)] ^= 1
        word = np.packbits(bits).tobytes()
        words.append((word[:115], word[115:]))
    assert all(codec.decode(*word) == 10 for word in words)
    return best(lambda: [codec.decode(*word) for word in words]) / len(words)


def flash_sectors(count=10_000):
    """Seconds a sector with 8 errors: for `agc.codec` on the bytes of them all, and for the Linux BCH or None.

    The Linux BCH gets the sectors cut apart and only locates the errors, and Python's call is included.
    """
    code, sent, received = damaged_words(FLASH, 8, count)
    data, stored = np.packbits(sent[:, : code.k], axis=1), np.packbits(received, axis=1).tobytes()
    codec = agc.codec(FLASH)
    threads.set_jobs(1)
    with warnings.catch_warnings(action="ignore"):  # that every sector is at the limit
        assert codec.decode(stored).data == data.tobytes()
        ours = best(lambda: codec.decode(stored), 20) / count
    if not find_spec("bchlib"):
        return ours, None
    import bchlib

    peer = bchlib.BCH(8, m=13)
    errors = np.packbits(sent ^ received, axis=1)
    rows = np.array([np.frombuffer(bytes(sector) + peer.encode(bytes(sector)), np.uint8) for sector in data]) ^ errors
    sectors = [(bytes(row[:512]), bytes(row[512:])) for row in rows]
    assert all(peer.decode(*sector) == 8 for sector in sectors)
    return ours, best(lambda: [peer.decode(*sector) for sector in sectors]) / count


def beside_peers():
    row = table("Code", "Errors", "agc, us a word", "Peer", "us a word", "agc is faster by")
    fec, rs, bch = libfec.speed_meter(), "rs:n=255,k=223", "bch:n=1023,k=923"
    peers = [
        (rs, 16, "libfec", fec and (lambda: 223 / MB / max(fec(16) for _ in range(5)))),
        (rs, 16, "galois", lambda: _galois(lambda galois: galois.ReedSolomon(255, 223), rs, 16, 50)),
        (rs, 16, "reedsolo", find_spec("reedsolo") and _reedsolo),
        ("kp4", 15, "libfec", libfec.kp4_time),
        (bch, 10, "galois", lambda: _galois(lambda galois: galois.BCH(1023, 923), bch, 10, 50)),
        (bch, 10, "Linux BCH (bchlib)", find_spec("bchlib") and _linux_bch),
    ]

    def compare(title, errors, peer, ours, theirs):
        row(title, errors, ours * 1e6, peer, *((theirs * 1e6, theirs / ours) if theirs else ("not installed", "")))

    for name, errors, peer, measure in peers:
        compare(f"`{name}`", errors, peer, decoding_time(name, errors, 5000, repeats=20), measure and measure())
    compare(f"`{FLASH}`, through `agc.codec`", 8, "Linux BCH (bchlib)", *flash_sectors())
    for name, errors, count, note in [
        ("goppa:m=12,n=3488,deg=64", 64, 1, "none; a single word"),
        ("goppa:m=13,n=8192,deg=128", 128, 1, "none; a single word"),
        ("justesen:m=6,k=31", 40, 1000, "none"),
        ("hermitian:q=16,k=3584", 123, 256, "none"),
        ("rs:n=255,k=223,interleave=4000", 31, 1, "none; 31 bad columns"),
    ]:
        row(f"`{name}`", errors, decoding_time(name, errors, count, repeats=20) * 1e6, note, "", "")


def shared_erasures():
    """`auto` beside a decoder that takes each word by itself. The patterns are mixed at random among the words."""
    threads.set_jobs(1)
    row = table("Code", "Erasures", "Patterns", "auto, us a word", "Word by word", "us a word", "auto is faster by")
    for name, erasures, count, other in [
        ("rs:n=255,k=223", 32, 30000, "bm"),
        ("ccsds", 32, 30000, "bm"),
        ("kp4", 30, 10000, "bm"),
        ("bch:n=1023,k=923", 20, 10000, "bm"),
        ("hermitian:q=16,k=3584", 200, 512, "division"),
    ]:
        code, sent, _ = damaged_words(name, 0, count)
        rng = np.random.default_rng(0)
        for patterns in (1, 4):
            masks = rng.permuted(np.tile(np.arange(code.n) < erasures, (patterns, 1)), axis=1)
            erased = masks[rng.integers(0, patterns, count)]
            ours, theirs = (1e6 * _filling_time(code, sent, erased, decoder) for decoder in ("auto", other))
            row(f"`{name}`", erasures, patterns, ours, f"`{other}`", theirs, theirs / ours)


def _filling_time(code, sent, erased, decoder):
    times = []
    for words in (sent * ~erased for _ in range(4)):
        times.append(seconds(lambda words=words: code.correct(words, erased, decoder)))
        assert (words == sent).all()
    return min(times) / len(sent)


def long_codes():
    row = table("Field", "n", "n - k", "Errors", "hgcd ms", "bm ms", "euclid ms")
    cases = [(65536, n, (n + 1) // 8) for n in (8191, 16383, 32767, 65535)] + [(65536, 65535, 16384)]
    cases += [(8192, 8191, 1024), (65521, 65520, 4096), (65521, 65520, 8192), (65521, 65520, 16384)]
    cases += [(59049, 59048, errors) for errors in (1024, 2048, 4096, 8192)]
    times = {}
    for field, n, errors in cases:
        name = f"rs:n={n},k={n - 2 * errors},field={field}"
        times[field, n, errors] = [
            1e3 * decoding_time(name, errors, 1, d, 5 if field % 2 == 0 else 2) for d in ("hgcd", "bm", "euclid")
        ]
        row(field, n, 2 * errors, errors, *times[field, n, errors])
    for field in (8192, 65536):
        growth = times[65536, 65535, 8192][0] / times[field, 8191, 1024][0]
        print(f"\nFrom n = 8191 over GF({field}) to n = 65535, the time of hgcd grows {growth:.1f} times.")
