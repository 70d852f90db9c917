"""What several test files share."""

import io
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np

import agc
from agc.formats.container import reader, writer

ROOT = Path(__file__).parent.parent


def vectors(name):
    return [json.loads(line) for line in (ROOT / "tests" / "vectors" / name).read_text().splitlines()]


def recorded(key):
    """The entries with this key, from the record of each release."""
    records = sorted((ROOT / "tests" / "released").glob("*.jsonl"))
    entries = [json.loads(line) for record in records for line in record.read_text().splitlines()]
    return [entry for entry in entries if key in entry]


def run_program(command, folder, **environment):
    """All that it prints. It must succeed."""
    ran = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout + ran.stderr


def install_plugins(folder, modules, entry_points):
    """As pip would: the modules, and their entry points by group. Returns the environment that finds them."""
    info = folder / "site" / "plugins-1.0.dist-info"
    info.mkdir(parents=True)
    for module in modules:
        shutil.copy(module, info.parent)
    (info / "METADATA").write_text("Name: plugins\nVersion: 1.0\n")
    with (info / "entry_points.txt").open("w") as file:
        for group, entries in entry_points.items():
            print(f"[{group}]", *(f"{name} = {target}" for name, target in entries.items()), sep="\n", file=file)
    return {"PYTHONPATH": os.pathsep.join([str(info.parent), str(ROOT)])}


def random_words(code, count, rng):
    return code.encode_plain(code.arithmetic.array(rng.integers(0, code.field_spec.order, (count, code.k))))


def damage(code, words, errors, erasures, rng):
    """Word i gets errors[i] errors and erasures[i] erasures with random contents. Returns words and mask."""
    field = code.arithmetic
    rank = rng.random(words.shape).argsort(axis=1)
    errors, erasures = (np.broadcast_to(counts, len(words))[:, None] for counts in (errors, erasures))
    erased = (rank >= errors) & (rank < errors + erasures)
    noise = np.where(erased, rng.integers(0, field.order, words.shape), rng.integers(1, field.order, words.shape))
    return field.add(words, noise * (rank < errors + erasures)), erased


def is_codeword(code, words):
    return (code.encode_plain(code.messages_of(words)) == words).all(axis=1)


def all_codewords(code):
    order = code.field_spec.order
    return code.encode_plain(
        code.arithmetic.array(np.arange(order**code.k)[:, None] // order ** np.arange(code.k) % order)
    )


def random_bytes(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


def pack(data, name=None, **options):
    """The container's frames."""
    return [frame.tobytes() for frame in writer.encode(io.BytesIO(data), agc.code(name), **options)]


def unpack(container, **options):
    """The output, with zeros where nothing was written, and the account."""
    output = io.BytesIO()

    def write(offset, data):
        output.seek(offset)
        output.write(data)

    account = reader.decode(io.BytesIO(container), write, **options)
    return output.getvalue().ljust(account.size, b"\0"), account


def with_byte_errors(container, rate, rng):
    data = np.frombuffer(container, np.uint8).copy()
    hits = rng.choice(len(data), int(rate * len(data)), replace=False)
    data[hits] ^= rng.integers(1, 256, len(hits), np.uint8)
    return data.tobytes()


def is_honest(data, output, account):
    """Every byte outside the ranges reported as lost is right."""
    trusted = np.ones(len(data), bool)
    for start, end in account.lost:
        trusted[start:end] = False
    output = np.frombuffer(output[: len(data)].ljust(len(data), b"\0"), np.uint8)
    return (output == np.frombuffer(data, np.uint8))[trusted].all()
