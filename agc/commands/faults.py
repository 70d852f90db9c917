"""Exceptions that nothing expects. They are bugs, in agc or in a plugin."""

from __future__ import annotations

import os

_DEBUG_VARIABLE = "AGC_DEBUG"


def wants_traceback() -> bool:
    return os.environ.get(_DEBUG_VARIABLE, "") not in ("", "0")


def describe(error: BaseException) -> str:
    cause = f"{type(error).__name__}: {error}".partition("\n")[0].removesuffix(": ")
    return f"internal error ({cause}); please report it, with the traceback that {_DEBUG_VARIABLE}=1 shows"
