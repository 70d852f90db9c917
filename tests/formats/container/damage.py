"""Ways to damage a container, for the tests in this folder."""

from helpers import with_byte_errors

MIB = 1 << 20


def overwritten(container, start, filler):
    return container[:start] + filler + container[start + len(filler) :]


def promised_damage(container, rng):
    """The table of docs/format.md, at the start, the end and two places between."""
    size = len(container)
    stretch, cut, slip = min(MIB, size * 6 // 100), min(MIB, size * 4 // 100), min(64 << 10, size // 100)

    def places(length):
        return [0, size - length, *rng.integers(0, size - length, 2)]

    yield "random", with_byte_errors(container, 0.03, rng)
    for start in places(stretch):
        yield f"zeroed at {start}", overwritten(container, start, bytes(stretch))
        yield f"overwritten at {start}", overwritten(container, start, rng.bytes(stretch))
    for start in places(stretch // 2)[: 4 if size < MIB else 1]:
        yield f"mixed at {start}", with_byte_errors(overwritten(container, start, rng.bytes(stretch // 2)), 0.01, rng)
    yield "start cut", container[cut:]
    yield "end cut", container[:-cut]
    for length in (1, slip):
        for start in places(length):
            yield f"{length} deleted at {start}", container[:start] + container[start + length :]
            yield f"{length} inserted at {start}", container[:start] + rng.bytes(length) + container[start:]
    yield "appended", container + rng.bytes(slip)
    if size > 4 * MIB:
        for sectors in (rng.choice(size // 4096, size // 4096 // 25, replace=False), range(0, size // 4096, 25)):
            damaged = bytearray(container)
            for sector in sectors:
                damaged[4096 * sector : 4096 * (sector + 1)] = rng.bytes(4096)
            yield "sectors", bytes(damaged)
