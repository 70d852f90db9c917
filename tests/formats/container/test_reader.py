"""The account of a container whose frames are missing, repeated or mixed up."""

import pytest
from helpers import is_honest, pack, random_bytes, unpack

from tests.formats.container.damage import overwritten


@pytest.mark.parametrize(
    "order", ["1234", "0134", "0123", "011234", "012344", "02134", "10234", "01243", "0123401234", "04"]
)
def test_missing_repeated_or_reordered_frames_are_never_ok(small_frames, order):
    data, frames = small_frames
    output, account = unpack(b"".join(frames[int(index)] for index in order))
    assert not account.ok
    assert is_honest(data, output, account)


def test_missing_frame_is_the_only_loss(small_frames):
    data, frames = small_frames
    length = len(data) // 5 - 20
    assert unpack(b"".join(frames[:2] + frames[3:]))[1].lost == [(2 * length, 3 * length)]
    assert unpack(b"".join(frames[:4]))[1].lost == [(4 * length, None)]


@pytest.mark.parametrize("index", [1, 2, 4])
def test_frame_of_another_version_of_the_file_is_never_ok(small_frames, index):
    data, frames = small_frames
    other = pack(data[:100_000] + random_bytes(len(data) - 100_000, seed=1))
    output, account = unpack(b"".join([*frames[:index], other[index], *frames[index + 1 :]]))
    assert not account.ok
    assert is_honest(data, output, account)


def test_any_changed_byte_shows_as_damage():
    (container,) = pack(b"some data", "rs:n=15,k=11")
    for position in range(len(container)):
        output, account = unpack(overwritten(container, position, bytes([container[position] ^ 1])))
        assert (output, account.ok, account.is_damaged) == (b"some data", True, True), position
