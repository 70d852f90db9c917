"""Records what a release does, for the tests beside this file to hold later releases to.

Run it with that release installed, and give it a new file to write. Never rewrite an existing record. A new record
leaves out the names and the lines that an earlier one holds, so add to the lists below whatever the release brought.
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
    "rs:n=17,k=13,cyclic=1",
    "rs:n=30,k=20,poly=0x11b,a=3",
    "rs:n=30,k=20,poly=x^8+x^4+x^3+x^2+1",
    "bch:n=17,k=9,cyclic=1",
    "bch:n=127,g=0x4377",
    "goppa:m=4,g=z3+z+1",
    "goppa:m=4,deg=2,support=7+0..6+9",
    "ccsds:n=232,k=200,interleave=4",
    "ccsds-conventional:n=255,k=239",
    "dab:interleave=2",
    "pocsag",
    "golay:extend=1",
    "qr:version=5,level=Q",
    "rs:n=15,k=9,shorten=0+3,puncture=14",
    "rs:n=15,k=9,extend=1",
    "rs:n=15,k=9,subfield=2",
    "bch:n=15,k=7,dual=1",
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
    "hermitian:q=2,G=5O,points=all",
    "hermitian:q=2,G=2O,points=8+3+5",
    "line:field=7,m=2,points=3..6,scale=1+1+1+2",
    "klein:field=4,G=2D2P0",
    "curve:field=13,f=y^2-x^6-1,m=6",
    "curve:field=16,f=y4+y+x5,m=6",
    "curve:field=25,f=y^2=x^3+6,m=6",
    "hermitian:q=4,d=6",
    "suzuki:q=8,d=5",
    "klein:G=19Q2+O,d=4",
    "curve:field=7,f=x^4+y^4-2,d=2",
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
    "mkdir -p set/inner && seq 40000 > set/a && seq 900 > set/inner/b && seq 77 > set/c",
    "touch -d 2020-01-02 set/a set/c set/inner/b set/inner set",
    "agc protect set --exclude '*.tmp' --json",
    "agc protect set",
    "agc verify set --deep --json",
    "printf rot | dd of=set/a bs=1 seek=5000 conv=notrunc && touch -d 2020-01-02 set/a && agc verify set.agp --json",
    "agc protect --update set",
    "mv set/inner/b set/b && rm set/c && agc repair set --json",
    "seq 78 > set/c && seq 5 > set/d && agc repair set --json",
    "agc repair -f set --json",
    "seq 79 > set/c && rm set/inner/b && agc protect --update set --json",
    "agc repair set -o copy --json",
    "mkdir far && agc protect set --base . -o far/set.agp --overhead 30% --memory 64M --json",
    "agc verify far/set.agp --base . --json",
    "agc corrupt file.agc --rate 0.01 --seed 2 -o mended.agc && agc repair mended.agc --json",
    "head -c 446 file | agc encode --raw -c ccsds --layout 0x1acffc1d,word --mask ccsds > capture",
    "agc decode --raw -c ccsds --layout 0x1acffc1d,word --mask ccsds capture -o telemetry --json",
    "echo 7A99C193 | agc decode --raw --hex --pack -c pocsag -f -o word --json",
    "echo 6 7 6 3 0 7 2 | agc decode --raw --hex -c rs:n=7,k=3 --reverse -f -o word --json",
    "head -c 600 file | agc encode --raw -c rs:n=68,k=60,poly=0x187,fcr=0 --lsb-first > unknown",
    "agc identify --length 68 unknown --json | head -1",
    "agc params --json bch:n=17,k=9,cyclic=1 --weights",
    "agc params --json hermitian:q=2,m=4,dual=1 --basis",
    "agc points klein:field=2 --degree 2 --json",
    "agc points hermitian:q=2,G=2O,points=8+3+5 --json",
    "mkdir albums && seq 90000 > albums/a && seq 80000 > albums/b && agc protect albums --group-size 1M --json",
    "rm albums/a && agc verify albums --only b --json",
    "printf G%0187d 1 2 | agc encode --device dvb-ts > packets && agc decode --device dvb-ts packets -o ts --json",
    "head -c 4 file | agc encode --raw -c bch:n=26,k=16 --bits i8 > soft",
    "agc decode --raw -c bch:n=26,k=16 --bits i8 --decoder chase soft -o sure --json",
    "agc simulate --json -c rs:n=15,k=11 --ebn0 20 --trials 50 --decoder hard",
    "agc split file --data 3 --parity 2 -o pieces --json",
    "rm pieces/file.01.ags && agc verify pieces --json",
    "agc join pieces -o joined --json",
    "agc repair pieces --json",
    "agc join pieces/file.00.ags -o few --json",
]
COMMANDS = ("encode", "corrupt", "decode", "verify", "params", "points", "simulate", "protect", "repair", "identify")
COMMANDS += ("devices", "split", "join", "cache")


def shell(line, stdin=b""):
    return subprocess.run(["bash", "-c", line], input=stdin, capture_output=True)


def not_yet_recorded(key, values):
    lines = [line for record in Path(__file__).parent.glob("*.jsonl") for line in record.read_text().splitlines()]
    recorded = {entry.get(key) for entry in map(json.loads, lines)}
    return [value for value in values if value not in recorded]


def records():
    new_lines = not_yet_recorded("line", LINES)
    for name in not_yet_recorded("name", CLASSICAL + ON_CURVES + LARGE_DIVISORS):
        encoders = ["systematic"] if name in CLASSICAL else ["systematic", "evaluation", "fast"]
        containers = {
            encoder: base64.b64encode(shell(f"agc encode -c '{name}' --encoder {encoder}", ORIGINAL).stdout).decode()
            for encoder in encoders
        }
        yield {"name": name, "params": json.loads(shell(f"agc params --json '{name}'").stdout), "stored": containers}
    for line in LINES:
        ran = shell(line)  # even an old one, since later lines use its files
        if line in new_lines:
            yield {"line": line, "status": ran.returncode, "printed": list(map(json.loads, ran.stdout.splitlines()))}
    for command in COMMANDS:
        options = shell(f"agc {command} --help").stdout.decode().partition("Options:")[2]
        yield {
            "command": command,
            "flags": sorted(set(re.findall(r"(?m)(?:(?<=^  )|(?<=^  -[a-z], ))--?[a-z][a-z0-9-]*", options))),
        }


if __name__ == "__main__":
    with Path(sys.argv[1]).open("x") as record, tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record.writelines([json.dumps(entry) + "\n" for entry in records()])
