"""How a device stores its words, as a user says it. Options are parsed with this file, so it loads no numpy."""

from __future__ import annotations

from agc.formats.raw.conventions import NAMED_MASKS, Conventions, parse_layout, parse_mask
from agc.support.errors import AgcError

__all__ = ["EMITS", "NAMED_MASKS", "conventions_of"]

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
