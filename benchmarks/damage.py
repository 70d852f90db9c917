"""Which damage each tool survives, at the same overhead.

par2's protected form is the file and its recovery file. Damage is aimed at the two as if they were one.
"""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
from measure import MB, random_file, shell, table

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


def _hole(size):
    return _edit(lambda data: data[:MIDDLE] + np.random.default_rng(1).bytes(size) + data[MIDDLE + size :])


CASES = {
    **{f"{rate * 100:g}% of bytes changed": [_noise(rate)] for rate in (2e-6, 2e-5, 0.01, 0.02, 0.03, 0.04)},
    "1 MiB overwritten": [_hole(MIB)],
    "4% of sectors lost": [_each(lambda name: lose_sectors(name, 0.04))],
    "512 KiB overwritten and 1% changed": [_hole(MIB // 2), _noise(0.01)],
    "1 MiB cut off the start": [_edit(lambda data: data[MIB:])],
    "1 MiB cut off the end": [_edit(lambda data: data[:-MIB], -1)],
    "64 KiB deleted": [_edit(lambda data: data[:MIDDLE] + data[MIDDLE + 65536 :])],
    "64 KiB inserted": [_edit(lambda data: data[:MIDDLE] + bytes(65536) + data[MIDDLE:])],
    "8 MiB overwritten": [_hole(8 * MIB)],
    "13 MiB overwritten": [_hole(13 * MIB)],
}
TOOLS = {  # how to protect the file, and how to restore it
    "Default code": ("agc encode -q file && rm file", "agc decode -q file.agc"),
    "`--burst 8M`": ("agc encode -q --burst 8M file && rm file", "agc decode -q file.agc"),
    "RS(255, 223) in our container": ("agc encode -q -c rs:n=255,k=223 file && rm file", "agc decode -q file.agc"),
    "RS(255, 223), bare words": (
        "agc encode --raw -c rs:n=255,k=223 file > words && rm file",
        "agc decode -q --raw -c rs:n=255,k=223 words -o file",
    ),
    "par2, 2000 blocks": ("par2 create -qq -r15 -n1 file && rm file.par2", "par2 repair -qq file.vol*"),
}


def run():
    random_file("original", SIZE)
    tools = {name: commands for name, commands in TOOLS.items() if shutil.which(commands[0].split()[0])}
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
            status = subprocess.run(restore, shell=True, cwd="trial", capture_output=True).returncode
            is_right = Path("trial/file").exists() and Path("trial/file").read_bytes() == Path("original").read_bytes()
            results.append("lost" if status else "restored" if is_right else "WRONG")
            shutil.rmtree("trial")
        row(case, *results)
