"""The built-in devices and the example files, against tests/vectors/devices.jsonl."""

import json

import numpy as np
import pytest
from helpers import ROOT, random_bytes, vectors

import agc

ROWS = {row["what"].removeprefix("NAND, ").split(":")[0]: row for row in vectors("devices.jsonl")}
EXAMPLES = ROOT / "examples" / "devices"


def arguments(name):
    return ROWS[name].get("args") or ["--device", str(EXAMPLES / f"{name}.toml")]


def sectors(data, step, parity, size, parity_step, spare=0):
    """The bytes of four words: a sector, then `size` bytes of covered spare and parity."""
    return [
        np.r_[step * i : step * i + data, parity + parity_step * i : parity + parity_step * i + size] for i in range(4)
    ]


# For each kind of page, its radius and the bytes that each word fills.
PAGES = {
    "linux": (8, sectors(512, 512, 2060, 13, 13)),
    "pmecc": (4, sectors(512, 512, 2084, 6, 7)),
    "inline": (8, sectors(512, 528, 512, 13, 528)),
    "marvell": (16, [np.arange(2110)]),
    "broadcom-8": (8, sectors(512, 512, 2048, 16, 16)),
    "broadcom-4": (4, sectors(512, 512, 2048, 16, 16)),
    "nuvoton": (4, sectors(512, 512, 2080, 7, 8)),
    "qualcomm": (4, sectors(464, 528, 465, 58, 528)),
}
# For the others: the frame's size, the radius, and the bytes of each word.
FRAMES = {
    "RS41 frames": (320, 12, [np.r_[8:32, 56:320:2], np.r_[32:56, 57:320:2]]),
    "DVB packets, starting inside one": (204, 8, [np.arange(204)]),
    "CD-ROM sectors": (2352, 1, [12 + column + 86 * np.arange(26) for column in range(86)]),
}


@pytest.mark.parametrize("name", ROWS)
def test_each_vector_decodes(cli, name):
    ran = cli("decode", *arguments(name), stdin=bytes.fromhex(ROWS[name]["input"]))
    assert (ran.status, ran.out.hex()) == (0, ROWS[name]["expected"])


@pytest.mark.parametrize("name", PAGES)
def test_pages_with_errors_up_to_the_radius(name):
    radius, words = PAGES[name]
    codec = agc.codec(device=EXAMPLES / f"{name}.toml")
    cleaner = agc.codec(device=EXAMPLES / f"{name}.toml", emit="codeword")
    expected = bytes.fromhex(ROWS[name]["expected"])
    clean = cleaner.decode(bytes.fromhex(ROWS[name]["input"])).data
    assert clean[2112:] == b"\xff" * 2112
    if name not in ("broadcom-4", "nuvoton"):  # their vectors have covered spare bits that are 0
        assert codec.encode(expected[:2048]) == clean[:2112]

    rng = np.random.default_rng(0)
    pages = np.frombuffer(clean * 20, np.uint8).reshape(-1, 2112).copy()
    for page in pages:
        for word in words:
            page[rng.choice(word, radius, replace=False)] ^= (1 << rng.integers(0, 8, radius)).astype(np.uint8)
    result = codec.decode(pages)
    assert result.data == expected * 20
    assert result.errors.tolist() == [radius] * 40 * len(words)
    assert result.summary.erased_words == 20 * len(words)
    assert cleaner.decode(pages).data == clean * 20


def test_an_erased_sector_with_too_many_zeros_fails_and_stays(cli):
    page = b"\0\xfe" + b"\xff" * 2110
    ran = cli("decode --emit codeword", *arguments("inline"), stdin=page)
    assert (ran.status, ran.out) == (1, page)
    assert "1 of 4 words could not be decoded; 3 words lay in erased flash" in ran.err
    assert "may not describe" not in ran.err
    assert cli("decode --radius 2", *arguments("inline"), stdin=b"\x1f" + b"\xff" * 2111).status == 1


@pytest.mark.parametrize("kept", [slice(0, 5), slice(1, 5)])
def test_a_dvb_packet_that_drops_out_is_no_packet_of_zeros(kept):
    codec = agc.codec(device="dvb-ts")
    frames = np.frombuffer(codec.encode((b"\x47" + random_bytes(187)) * 30), np.uint8).reshape(30, -1).copy()
    frames[20] = 0
    frames[20, kept] = frames[19, kept]
    assert np.flatnonzero(~codec.decode(frames).ok).tolist() == [20]


def test_every_eighth_dvb_packet_may_have_its_sync_byte_inverted():
    data = b"".join(bytes([0x47 if number % 8 else 0xB8]) + random_bytes(187, number) for number in range(1, 41))
    result = agc.codec(device="dvb-ts").decode(agc.codec("dvb").encode(data))
    assert result.ok.all() and result.data == data


def test_blank_cd_sectors_are_lost_and_not_inverted():
    summary = agc.codec(device="cdrom").decode(clean_sectors(4).tobytes() + bytes(2 * 2352)).summary
    assert (summary.lost_frames, summary.inverted_frames) == (2, 0)


@pytest.mark.parametrize("name", FRAMES)
def test_frames_with_errors_up_to_the_radius(cli, name):
    size, radius, words = FRAMES[name]
    clean = cli("decode --emit codeword", *arguments(name), stdin=bytes.fromhex(ROWS[name]["input"])).out
    rng = np.random.default_rng(1)
    frames = np.frombuffer(clean * 3, np.uint8).reshape(-1, size).copy()
    for frame in frames:
        for word in words:
            frame[rng.choice(word, radius, replace=False)] ^= rng.integers(1, 256, radius, np.uint8)
    ran = cli("decode", *arguments(name), stdin=frames.tobytes())
    assert (ran.status, ran.out.hex()) == (0, ROWS[name]["expected"] * 3)
    assert f"with {len(frames) * len(words) * radius} errors" in ran.err


@pytest.mark.parametrize("name", ["AX100 packets", "FX.25 packets, NRZI", "RS41 frames"])
def test_packets_are_encoded_as_the_vectors_have_them(cli, name):
    device = arguments(name)[:2]
    received = bytes.fromhex(ROWS[name]["input"])
    report = cli("decode --json -o payloads", *arguments(name), stdin=received)
    sizes = [json.loads(line)["size"] for line in report.text.splitlines()]
    expected = bytes.fromhex(ROWS[name]["expected"])
    assert sum(sizes) == len(expected)
    frames = cli("decode --emit codeword", *arguments(name), stdin=received).out
    payloads = [expected[end - size : end] for size, end in zip(sizes, np.cumsum(sizes))]
    encoded = [cli("encode", *device, stdin=payload).out for payload in payloads]
    # FX.25 has several frames for a size, and encode takes the first.
    assert sum(frame in frames for frame in encoded) >= (1 if "FX" in name else len(sizes))


@pytest.mark.parametrize(
    ("name", "errors"), [("AX100 packets", 16), ("FX.25 packets, NRZI", 8), ("RS41 frames", 12), ("broadcom-4", 4)]
)
def test_corrupt_damages_words_where_they_lie(cli, name, errors):
    received = bytes.fromhex(ROWS[name]["input"])
    damaged = cli("corrupt --errors 1 --seed 1", *arguments(name), stdin=received).out
    assert len(damaged) == len(received) and damaged != received
    assert cli("decode", *arguments(name), stdin=damaged).out.hex() == ROWS[name]["expected"]

    sent = cli("encode", *arguments(name), stdin=bytes.fromhex(ROWS[name]["expected"])).out
    damaged = cli(f"corrupt --errors {errors} --seed 1", *arguments(name), stdin=sent).out
    ran = cli("decode", *arguments(name), stdin=damaged)
    assert (ran.status, ran.out.hex()) == (0, ROWS[name]["expected"])
    words = int(ran.err.split()[2])
    assert f"with {words * errors} errors" in ran.err


def test_fx25_takes_any_size_that_its_frames_add_up_to():
    codec = agc.codec(device="fx25")
    for size in (239, 223, 191, 128, 64, 32, 352, 5000):
        data = random_bytes(size)
        assert codec.decode(codec.encode(data)).data == data
    # The tag b74db7df8a532f3e goes out from its lowest bit.
    assert f"{int.from_bytes(codec.encode(bytes(239))[:8]):064b}"[::-1] == f"{0xB74DB7DF8A532F3E:064b}"
    with pytest.raises(agc.AgcError, match="a frame takes 32 or 64"):
        codec.encode(bytes(33))


def clean_sectors(count):
    codec = agc.codec(device="cdrom", emit="codeword")
    clean = codec.decode(bytes.fromhex(ROWS["CD-ROM sectors"]["input"])).data
    return np.frombuffer(clean * (count // 2), np.uint8).reshape(-1, 2352).copy()


@pytest.mark.parametrize(("errors", "least"), [(10, 100), (40, 75), (150, 0)])
def test_the_crc_decides_on_cd_sectors(errors, least):
    rng = np.random.default_rng(errors)
    sent = clean_sectors(100)
    received = sent.copy()
    for sector in received:
        sector[12 + rng.choice(2340, errors, replace=False)] ^= rng.integers(1, 256, errors, np.uint8)
    with pytest.warns(agc.AgcWarning) if not least else np.errstate():
        result = agc.codec(device="cdrom").decode(received)
    is_ok = result.ok.reshape(100, -1).all(axis=1)
    payloads = np.frombuffer(result.data, np.uint8).reshape(100, 2048)
    assert is_ok.sum() >= least
    assert np.array_equal(payloads, np.where(is_ok[:, None], sent, received)[:, 16:2064])


def test_ruined_parity_does_not_spoil_a_sector_whose_crc_holds():
    sent = clean_sectors(10)
    received = sent.copy()
    received[:, 2076:] = np.random.default_rng(0).integers(0, 256, (10, 276))
    received[3, 5] ^= 0x11  # the CRC covers the sync pattern, and no word does
    result = agc.codec(device="cdrom").decode(received)
    assert result.ok.all() and result.data == sent[:, 16:2064].tobytes()


def test_a_last_sector_that_holds_the_sync_pattern_is_whole():
    data = random_bytes(3000) + b"\0" + b"\xff" * 10 + b"\0" + random_bytes(1084)
    codec = agc.codec(device="cdrom")
    result = codec.decode(codec.encode(data))
    assert result.ok.all() and result.data == data


def test_a_slip_of_one_bit_is_seen_through_a_marker_of_ones():
    bits = np.unpackbits(clean_sectors(8))
    slipped = np.packbits(np.insert(bits, 8 * 2352 * 4, 0))
    assert agc.codec(device="cdrom").decode(slipped).data.hex() == ROWS["CD-ROM sectors"]["expected"] * 4


def test_erasures_reach_overlapping_words():
    sent = clean_sectors(2)
    received = sent.copy()
    received[0, 500:672] = 0  # two rows, so two symbols of each P word
    result = agc.codec(device="cdrom").decode(received, erasure_map=[(500, 672)])
    assert result.data == sent[:, 16:2064].tobytes()
    assert (result.summary.erasures, result.summary.errors) == (172, 0)


def test_devices_lists_and_prints_the_built_in_files(cli, tmp_path):
    names = [line.split()[0] for line in cli("devices").text.splitlines()]
    assert names == ["ax100", "cdrom", "dvb-ts", "fx25", "rs41"]
    (tmp_path / "mine.toml").write_bytes(cli("devices rs41").out)
    row = ROWS["RS41 frames"]
    assert cli("decode --device mine.toml", stdin=bytes.fromhex(row["input"])).out.hex() == row["expected"]
    assert cli("devices rs42").refused("did you mean 'rs41'")
