"""What device files cost beside their bare codes, and how quickly noise is searched for markers."""

from pathlib import Path
from statistics import median

import numpy as np
from frames import cpu_seconds
from measure import MB, engine, random_file, shell, table

import agc

EXAMPLES = Path(__file__).parent.parent / "examples" / "devices"
CASES = [  # the device, the bytes of its payload, and the bare code of each of its words
    ("linux", 2048, ["bch:n=4200,t=8"] * 4),
    ("marvell", 2048, ["bch:n=16880,t=16,poly=0x8003"]),
    ("broadcom-4", 2048, ["bch:n=4224,t=4"] * 4),
    ("nuvoton", 2048, ["bch:n=4348,t=4,poly=0x8003"] * 4),
    ("qualcomm", 2048, ["bch:n=4180,t=4"] * 4),
    ("dvb-ts", 188, ["dvb"]),
    ("rs41", 264, ["reedsolo:n=156,k=132"] * 2),
    ("cdrom", 2048, ["reedsolo:n=26,k=24"] * 86 + ["reedsolo:n=45,k=43"] * 52),
]
SEARCHES = ["--device ax100", "--device fx25", "--device rs41", "-c ccsds --layout 0x1acffc1d,word --mask ccsds"]
PAYLOAD = 50 * MB
REPEATS = 25
NOISE = 25 * MB
PAIRS = 7


def _stored(name, flags, data, errors):
    """Write the damaged words of this data to the file `name`, repeated, and return the command that decodes them."""
    Path("data").write_bytes(data)
    shell(f"agc encode --raw {flags} data | agc corrupt --raw {flags} --errors {errors} --seed 1 > once")
    shell(f"agc decode --raw -q {flags} once | cmp - data")
    Path(name).write_bytes(Path("once").read_bytes() * REPEATS)
    return f"decode {flags} {name}"


def _messages(code, count, rng):
    symbols = rng.integers(0, code.field_spec.order, (count, code.k), np.uint8)
    return (np.packbits(symbols, axis=1) if code.field_spec.order == 2 else symbols).tobytes()


def beside_bare_codes():
    row = table("Device", "Errors a word", "MB/s of payload", "Share of the bare speed")
    rng = np.random.default_rng(0)
    for name, payload, codes in CASES:
        device = name if name in ("dvb-ts", "rs41", "cdrom") else EXAMPLES / f"{name}.toml"
        count = PAYLOAD // REPEATS // payload
        data = rng.integers(0, 256, (count, payload), np.uint8)
        data[:, 0] = 0x47
        for errors in (0, max(engine(codes[0]).radius // 2, 1)):
            lines = [_stored("frames", f"--device {device}", data.tobytes(), errors)]
            for number, code in enumerate(dict.fromkeys(codes)):
                messages = _messages(engine(code), count * codes.count(code), rng)
                # Once the first words of a product code are corrected, the others are clean.
                lines.append(_stored(f"bare{number}", f"-c {code}", messages, errors * (number == 0)))
            runs = [[cpu_seconds(line) for line in lines] for _ in range(PAIRS)]
            share = median(sum(bare) / own for own, *bare in runs)
            row(f"`{name}`", errors, PAYLOAD / MB / median(run[0] for run in runs), f"{share:.0%}")


def in_noise():
    row = table("Searched for", "Mbit/s")
    random_file("noise", NOISE)
    for flags in SEARCHES:
        device = flags.removeprefix("--device ")
        codec = (
            agc.codec("ccsds", layout="0x1acffc1d,word", mask="ccsds") if " " in device else agc.codec(device=device)
        )
        data = bytes(range(255)).ljust(264)[: 264 if device == "rs41" else 223]
        Path("capture").write_bytes(Path("noise").read_bytes() + b"\0" + codec.encode(data))
        assert codec.decode(Path("capture").read_bytes()).data == data
        row(f"`{flags}`", 8 * NOISE / MB / median(cpu_seconds(f"decode {flags} capture") for _ in range(3)))


def run():
    beside_bare_codes()
    in_noise()
