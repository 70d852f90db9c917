"""Which damage each tool survives, at the same overhead.

With a side file or par2, the protected form is the file and its recovery file. Damage is aimed at the two as if they
were one, and like a disk's it leaves their modification times alone.
"""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
from measure import MB, par2, random_file, shell, table

from agc.simulation.channels import bytes_with_rate

SIZE, MIB = 100 * MB, 1 << 20
MIDDLE = SIZE // 3


def lose_sectors(name, share):
    rng, sectors = np.random.default_rng(0), os.path.getsize(name) // 4096
    with open(name, "r+b") as file:
        for sector in rng.choice(sectors, int(share * sectors), replace=False).tolist():
            file.seek(4096 * sector)
            file.write(bytes(4096))


def _each(change):
    def apply(names):
        for name in names:
            change(name)

    return apply


def _edit(change, index=0):
    def apply(names):
        path = Path(names[index])
        path.write_bytes(change(path.read_bytes()))

    return apply


def _noise(rate):
    def change(name):
        next(bytes_with_rate([np.fromfile(name, np.uint8)], rate, np.random.default_rng(0))).tofile(name)

    return _each(change)


def _noise_bytes(size):
    return np.random.default_rng(1).bytes(size)


def _hole(size, filler=_noise_bytes):
    return _edit(lambda data: data[:MIDDLE] + filler(size) + data[MIDDLE + size :])


CASES = {
    **{f"{rate * 100:g}% of bytes changed": [_noise(rate)] for rate in (2e-6, 2e-5, 0.01, 0.02, 0.03, 0.04)},
    "1 MiB overwritten": [_hole(MIB)],
    "4% of sectors lost": [_each(lambda name: lose_sectors(name, 0.04))],
    "512 KiB overwritten and 1% changed": [_hole(MIB // 2), _noise(0.01)],
    "1 MiB cut off the start": [_edit(lambda data: data[MIB:])],
    "1 MiB cut off the end": [_edit(lambda data: data[:-MIB], -1)],
    "64 KiB deleted": [_edit(lambda data: data[:MIDDLE] + data[MIDDLE + 65536 :])],
    "64 KiB inserted": [_edit(lambda data: data[:MIDDLE] + bytes(65536) + data[MIDDLE:])],
    "8% of sectors lost": [_each(lambda name: lose_sectors(name, 0.08))],
    "5 MB zeroed and 1% changed": [_hole(5 * MB, bytes), _noise(0.01)],
    **{f"{size:g} MB overwritten": [_hole(int(size * MB))] for size in (8, 14, 14.8)},
}
TOOLS = {  # how to protect the file, and how to restore it
    "Side file": ("agc protect -q file", "agc repair -q file.agp"),
    "Container": ("agc encode -q file && rm file", "agc decode -q file.agc"),
    "`--burst 8M`": ("agc encode -q --burst 8M file && rm file", "agc decode -q file.agc"),
    "RS(255, 223) in our container": ("agc encode -q -c rs:n=255,k=223 file && rm file", "agc decode -q file.agc"),
    "RS(255, 223), bare words": (
        "agc encode --raw -c rs:n=255,k=223 file > words && rm file",
        "agc decode -q --raw -c rs:n=255,k=223 words -o file",
    ),
}


def _par2_tools():
    program = par2()
    if program is None:
        return {}
    create = f"{program} create -qq -r15 -n1 -b%d file && rm file.par2"
    return {f"par2, {blocks} blocks": (create % blocks, f"{program} repair -qq file.vol*") for blocks in (2000, 10000)}


def run():
    random_file("original", SIZE)
    tools = TOOLS | _par2_tools()
    for number, (protect, _) in enumerate(tools.values()):
        shell(f"mkdir {number} && cp original {number}/file && cd {number} && {protect}")
    row = table("Damage to 100 MB", *tools)
    row(
        "(overhead)",
        *(f"{sum(map(os.path.getsize, Path(str(i)).iterdir())) / SIZE - 1:.1%}" for i in range(len(tools))),
    )
    for case, changes in CASES.items():
        results = []
        for number, (_, restore) in enumerate(tools.values()):
            shutil.copytree(str(number), "trial")
            for change in changes:
                change(sorted(Path("trial").iterdir()))
            for path in Path("trial").iterdir():
                shutil.copystat(Path(str(number), path.name), path)
            status = subprocess.run(restore, shell=True, cwd="trial", capture_output=True).returncode
            is_right = Path("trial/file").exists() and Path("trial/file").read_bytes() == Path("original").read_bytes()
            results.append("lost" if status else "restored" if is_right else "WRONG")
            shutil.rmtree("trial")
        row(case, *results)
