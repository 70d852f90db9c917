"""A healed container is the one that was first written."""

import io

import numpy as np
import pytest
from helpers import ROOT, pack, random_bytes, unpack, with_byte_errors

from agc.formats.container.healing import heal
from agc.formats.container.hex import to_hex
from agc.io.bad_sectors import ErasureMap, FailingDisk
from tests.formats.container.damage import overwritten, promised_damage

SAMPLES = ROOT / "tests" / "released" / "containers" / "v1"


def healed(container, **options):
    pieces = []
    account = heal(io.BytesIO(container), pieces.append, **options)
    return b"".join(pieces), account


@pytest.mark.parametrize("sample", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_released_samples(sample):
    output, account = healed(sample.read_bytes())
    assert account.ok and account.is_damaged == ("damaged" in sample.name)
    assert output == (SAMPLES / f"{sample.stem.partition('-damaged')[0]}.agc").read_bytes()


def test_every_kind_of_damage():
    (container,) = pack(random_bytes(30_000))
    for name, damaged in promised_damage(container, np.random.default_rng(0)):
        output, account = healed(damaged)
        assert account.ok and output == container, name


@pytest.mark.parametrize("options", [{}, {"burst": 3000}, {"encoder": "evaluation"}], ids=str)
def test_frames_keep_their_lengths(small_frames, options):
    container = b"".join(pack(small_frames[0], **options))
    output, account = healed(with_byte_errors(container, 0.002, np.random.default_rng(0)))
    assert account.ok and output == container


def test_restyled_hex_comes_out_in_our_own_style(small_frames):
    text = b"".join(to_hex(small_frames[1]))
    output, account = healed(overwritten(text, 5000, b"?" * 300).upper().replace(b"\n", b"\r\n"))
    assert account.ok and output == text


def test_header_of_an_older_version_is_replaced(small_frames):
    data, frames = small_frames
    older = pack(overwritten(data, 100_000, b"older"))
    assert older[3] != frames[3]
    output, account = healed(b"".join([*frames[:3], older[3], *frames[4:]]))
    assert account.ok and output == b"".join(frames)


@pytest.mark.parametrize("order", ["1234", "0134", "0123", "02134", "0123401234"])
def test_account_of_a_loss_is_that_of_decoding(small_frames, order):
    container = b"".join(small_frames[1][int(index)] for index in order)
    account = healed(container)[1]
    assert not account.ok and account == unpack(container)[1]


def test_disk_with_a_map(tmp_path):
    (container,) = pack(random_bytes(100_000))
    (tmp_path / "disk").write_bytes(container)
    bad_bytes = ErasureMap()
    bad_bytes.add(8192, 12288)
    pieces = []
    with (tmp_path / "disk").open("rb") as file:
        account = heal(FailingDisk(file.fileno(), bad_bytes), pieces.append, bad_bytes)
    assert account.ok and account.erasures and b"".join(pieces) == container
