"""How a device stores its words, as a user says it. Options are parsed with this file, so it loads no numpy."""

from __future__ import annotations

from agc.formats.device.description import built_in_names, built_in_text, parse
from agc.formats.raw.conventions import (
    BIT_FORMS,
    LINE_CODES,
    NAMED_MASKS,
    Conventions,
    Receiver,
    parse_layout,
    parse_mask,
)
from agc.support.errors import AgcError, unknown

__all__ = [
    "BIT_FORMS",
    "EMITS",
    "LINE_CODES",
    "NAMED_MASKS",
    "built_in_devices",
    "built_in_names",
    "built_in_text",
    "conventions_of",
    "receiver_of",
]

EMITS = ("message", "codeword", "error", "list")  # what decoding can give for each word


def conventions_of(
    pack: bool = False,
    lsb_first: bool = False,
    reverse: bool = False,
    mask: str | bytes | None = None,
    layout: str | None = None,
) -> Conventions:
    """Return the conventions that these keywords of `agc.codec` describe, or raise AgcError."""
    if not isinstance(mask, str | bytes | None):
        raise AgcError(f'a mask is a string or bytes, not {type(mask).__name__}; write it like "969696"')
    if not isinstance(layout, str | None):
        raise AgcError(f'a layout is a string, not {type(layout).__name__}; write it like "0x1acffc1d,word"')
    return Conventions(
        bool(pack),
        bool(lsb_first),
        bool(reverse),
        None if mask is None else parse_mask(mask.hex() if isinstance(mask, bytes) else mask),
        () if layout is None else parse_layout(layout),
    )


def receiver_of(bits: str = "msb", line: str | None = None) -> Receiver:
    """Return the receiver that these keywords of `agc.codec` describe, or raise AgcError."""
    if bits not in BIT_FORMS:
        raise unknown("bits", str(bits), BIT_FORMS)
    if line is not None and line not in LINE_CODES:
        raise unknown("line", str(line), LINE_CODES)
    return Receiver(bits, line)


def built_in_devices() -> dict[str, str]:
    """Return the summary of each built-in device, by its name."""
    return {name: parse(built_in_text(name).text).summary for name in built_in_names()}
