"""These environment variables turn something on."""

from __future__ import annotations

import os

DEBUG = "AGC_DEBUG"


def is_on(variable: str) -> bool:
    return os.environ.get(variable, "") not in ("", "0")
