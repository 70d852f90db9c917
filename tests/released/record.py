"""Records what a release does, for the tests beside this file to hold later releases to.

Run it with that release installed, and give it a new file to write. Never rewrite an existing record.
"""

import base64
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ORIGINAL = "".join(f"{number}\n" for number in range(1, 61)).encode()

CLASSICAL = [
    "rs:n=255,k=223",
    "rs:n=63,k=40",
    "rs:n=20,k=5,field=27,fcr=0,step=5",
    "rs:n=40,k=12,field=59",
    "rs:n=30,k=20,poly=0x12d",
    "rs:n=30,k=20,field=65536",
    "bch:n=63,k=36",
    "bch:n=50,t=3,fcr=0",
    "bch:n=26,t=3,field=3",
    "bch:n=60,t=4,field=4,fcr=5",
    "bch:n=31,t=2,poly=0x3d",
    "goppa:m=3,g=z^2+z+1",
    "goppa:m=4,g=z^3",
    "goppa:m=6,deg=5",
    "goppa:m=5,n=29,deg=3,seed=7",
    "goppa:m=3,field=3,deg=4",
    "goppa:m=2,field=16,n=99,deg=7",
    "justesen:m=3,k=3",
    "justesen:m=6,k=31",
    "ccsds",
    "ccsds-conventional",
    "dvb",
    "g709",
    "kp4",
    "kr4",
    "qr:n=26,k=16",
    "datamatrix:n=8,k=3",
    "aztec:field=64,n=17,k=10",
    "pdf417:n=9,k=5",
    "reedsolo",
    "ccsds:interleave=2",
    "rs:n=15,k=7/11",
    "bch:n=31,t=2/3",
]
ON_CURVES = [
    "hermitian:q=2,m=4",
    "hermitian:q=4,m=37",
    "hermitian:q=4,m=66",
    "hermitian:q=4,m=30,dual=1",
    "hermitian:q=3,G=18Q-O",
    "hermitian:q=3,G=18Q-O,dual=1",
    "hermitian:q=4,G=30O+5P7-3P9-2Q",
    "hermitian:q=4,k=22/28/32",
    "hermitian:q=3,m=15,interleave=2",
    "suzuki:q=8,m=40",
    "suzuki:q=8,G=15O+24Q",
    "klein:m=12",
    "klein:G=19Q2-Q1",
    "klein:G=19Q2-Q1,base=Q2",
    "klein:G=3O+4Q1+5Q2,dual=1",
    "gs:q=2,m=9",
    "gs:q=4,k=123",
    "gs:q=3,G=40Q+7P3-2P1,dual=1",
    "normtrace:q=2,r=3,m=20",
    "normtrace:q=3,r=3,G=150Q-5O",
    "line:field=64,G=39Q-O",
    "line:field=13,m=4,dual=1",
    "curve:field=13,f=y^2-x^3-4,m=10",
    "curve:field=13,f=2y^3-x^2-xy-1,m=5",
    "curve:field=27,f=y^2-x^5-x-a,G=9Q-P0+2P3",
]
# A divisor of more than 200 steps is built another way, and gets another basis. These lie on both sides.
LARGE_DIVISORS = [
    "hermitian:q=4,G=200P9-171Q",
    "hermitian:q=4,G=201P9-171Q",
    "hermitian:q=4,G=302P9-271Q",
    "hermitian:q=4,G=190P9-11P3-150Q",
    "hermitian:q=4,G=191P9-10P3-150Q",
    "suzuki:q=8,G=340Q-301P7,dual=1",
    "curve:field=13,f=y^2-x^3-4,G=250P5-241Q",
    "line:field=16,G=300P3-293Q",
]

# Shell lines that run one after another in one folder.
LINES = [
    "seq 1 3000 > file",
    "agc encode file --json",
    "agc encode file",
    "agc verify file.agc --json",
    "agc corrupt file.agc --rate 0.01 --seed 1 -o rotten.agc",
    "agc verify rotten.agc --json",
    "agc decode rotten.agc -o back --json",
    "head -c 9000 file.agc > cut.agc; agc decode cut.agc --json",
    "agc decode missing.agc --json",
    "echo '2 7 0 3 6 ? 6' | agc decode -c rs:n=7,k=3 --raw --hex -f -o word --json",
    "echo '2 7 0 3 6 7 6' | agc decode -c rs:n=7,k=3 --raw --hex -f -o word --json --decoder list --radius 2",
    "echo '1 1 0 0 0 0 0 0 0 0 0 0 0 0' | agc decode -c rs:n=7,k=3,interleave=2 --raw --hex -f -o word --json",
    "echo '? ? ? ? ? 7 6' | agc decode -c rs:n=7,k=3 --raw --hex -f -o word --json",
    "agc params --json | head -1",
    "agc params --json rs:n=7,k=3 --matrix check",
    "agc params --json rs:n=7,k=9",
    "agc points klein --json",
    "agc simulate --json -c rs:n=15,k=11 --errors 2 --trials 50",
    "agc simulate --json -c rs:n=15,k=3 --rate 0.1 --trials 5 --decoder list --radius 8",
]
COMMANDS = ("encode", "corrupt", "decode", "verify", "params", "points", "simulate")


def shell(line, stdin=b""):
    return subprocess.run(["bash", "-c", line], input=stdin, capture_output=True)


def records():
    for name in CLASSICAL + ON_CURVES + LARGE_DIVISORS:
        encoders = ["systematic"] if name in CLASSICAL else ["systematic", "evaluation", "fast"]
        containers = {
            encoder: base64.b64encode(shell(f"agc encode -c '{name}' --encoder {encoder}", ORIGINAL).stdout).decode()
            for encoder in encoders
        }
        yield {"name": name, "params": json.loads(shell(f"agc params --json '{name}'").stdout), "stored": containers}
    for line in LINES:
        ran = shell(line)
        yield {"line": line, "status": ran.returncode, "printed": list(map(json.loads, ran.stdout.splitlines()))}
    for command in COMMANDS:
        options = shell(f"agc {command} --help").stdout.decode().partition("Options:")[2]
        yield {"command": command, "flags": sorted(set(re.findall(r"(?<= )--?[a-z][a-z-]*", options)))}


if __name__ == "__main__":
    with Path(sys.argv[1]).open("x") as record, tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record.writelines(json.dumps(entry) + "\n" for entry in records())
