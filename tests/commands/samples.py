"""What the tests of several commands share."""

import json
from pathlib import Path

from helpers import random_bytes

RS = "-c rs:n=7,k=3 --raw"
DATA = random_bytes(50_000)


def json_lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]
