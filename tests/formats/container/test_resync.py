"""Finding frames among other containers and stray bytes."""

from helpers import pack, random_bytes, unpack

from agc.formats.container import opening, resync
from tests.formats.container.damage import overwritten


def test_joined_containers_are_never_ok():
    small, large = pack(b"small")[0], pack(random_bytes(200_000))[0]
    for joined in (small + large, large + small, small + small, pack(b"")[0] + small):
        assert unpack(joined)[1].problems


def test_stretch_overwritten_by_another_container_is_just_damage():
    data = random_bytes(200_000)
    (container,) = pack(data)
    for foreign in (pack(b"small")[0], pack(random_bytes(900_000, seed=1))[0][:12_000]):
        for start in (0, 50_000, len(container) - len(foreign)):
            output, account = unpack(overwritten(container, start, foreign))
            assert account.ok and output == data


def test_frames_out_of_order_are_still_saved(small_frames, monkeypatch):
    for name in ("DECISIVE", "_FIRST_LOOK"):  # shorter than the container, as they are at full size
        monkeypatch.setattr(opening, name, 1 << 16)
    monkeypatch.setattr(resync, "_STRETCH", 1 << 15)
    data, frames = small_frames
    output, account = unpack(b"".join(frames[index] for index in (1, 0, 4, 2, 3)))
    assert (output, account.lost, account.ok) == (data, [], False)


def test_small_container_among_many_stray_bytes_is_not_ok():
    assert unpack(pack(b"small")[0] + random_bytes(80_000))[1].problems
