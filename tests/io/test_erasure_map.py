import numpy as np

from agc.io.bad_sectors import ErasureMap


def test_ranges_in_any_order_mark_what_a_plain_array_does():
    rng = np.random.default_rng(0)
    for _ in range(200):
        ranges = [(start, start + length) for start, length in rng.integers(0, (90, 12), (rng.integers(8), 2)).tolist()]
        expected = np.zeros(104, bool)
        added = ErasureMap()
        for start, end in ranges:
            expected[start:end] = True
            if start < end:
                added.add(start, end)
        for bad_bytes in (added, ErasureMap(ranges).copy()):
            mask = bad_bytes.mask(10, 80)
            assert bad_bytes.byte_count == expected.sum()
            assert (mask == expected[10:80]).all() if expected[10:80].any() else mask is None
        blocks = ErasureMap(ranges).whole_blocks(4, 104)
        assert [blocks.holds(start) for start in range(0, 104, 4)] == expected.reshape(-1, 4).all(axis=1).tolist()
