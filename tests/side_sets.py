"""Sets of files for the tests of side files, and ways to damage them that leave their times alone."""

import os
import shutil
import stat
from contextlib import contextmanager
from pathlib import Path

import numpy as np

SECTOR = 4096


def write_tree(root, files):
    """`files` has the content of each name, or None for a folder. Each gets a time of its own in the past."""
    for number, (name, content) in enumerate(files.items()):
        path = Path(root, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if content is None:
            path.mkdir(exist_ok=True)
        else:
            path.write_bytes(content)
            os.utime(path, ns=(0, 1_600_000_000_123_456_789 + number * 7_000_000_001))


def random_files(sizes, seed=0):
    rng = np.random.default_rng(seed)
    return {f"part{number % 5}/file{number:05}": rng.bytes(size) for number, size in enumerate(sizes)}


def snapshot(root, with_times=True):
    """All that a repair must bring back."""
    state = {}
    for path in Path(root).rglob("*"):
        status = path.lstat()
        is_file = stat.S_ISREG(status.st_mode)
        time = status.st_mtime_ns if is_file and with_times else None
        state[str(path.relative_to(root))] = (path.read_bytes() if is_file else None, status.st_mode, time)
    return state


def copy_set(source, target):
    shutil.copytree(source, target, symlinks=True, dirs_exist_ok=True)


def files_of(root):
    return sorted(path for path in Path(root).rglob("*") if path.is_file())


@contextmanager
def rotting(path):
    """Yields the file's bytes. What becomes of them is written back, as by a disk: under the same time."""
    status = os.stat(path)
    content = bytearray(Path(path).read_bytes())
    yield content
    Path(path).write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def change_at_random(paths, rate, rng):
    for path in paths:
        with rotting(path) as content:
            data = np.frombuffer(content, np.uint8)
            hit = rng.choice(len(data), rng.binomial(len(data), rate), replace=False)
            data[hit] ^= rng.integers(1, 256, len(hit), np.uint8)


def overwrite(paths, start, length, filler=bytes):
    """A stretch of the files, taken end to end."""
    for path in paths:
        size = os.path.getsize(path)
        first, end = max(start, 0), min(start + length, size)
        if first < end:
            with rotting(path) as content:
                content[first:end] = filler(end - first)
        start -= size


def zero_sectors(paths, share, rng):
    for path in paths:
        with rotting(path) as content:
            for start in range(0, len(content), SECTOR):
                if rng.random() < share:
                    content[start : start + SECTOR] = bytes(min(SECTOR, len(content) - start))
