"""The options that say how a device stores bare words."""

from __future__ import annotations

from typing import TypedDict

from agc.api.devices import NAMED_MASKS, conventions_of
from agc.commands.declaring import CommandOptions, Heading, completing, flag, parsed
from agc.commands.options import Form
from agc.support.errors import AgcError


class _DeviceKeywords(TypedDict):
    pack: bool
    lsb_first: bool
    reverse: bool
    mask: str | None
    layout: str | None
    hex: bool
    dec: bool


def _mask(text: str) -> str:
    conventions_of(mask=text)  # so that the error for a wrong one names its flag
    return text


def _layout(text: str) -> str:
    conventions_of(layout=text)
    return text


class Device(CommandOptions):
    device = Heading("How a device stores its words (with --raw)")
    is_packed = flag(
        "--pack",
        help="Each symbol takes only the bits that it needs, high bit first, and not whole bytes. A line of --hex "
        "then spells the packed bytes.",
    )
    is_lsb_first = flag("--lsb-first", help="The bits of each byte are in the opposite order, with the lowest first.")
    is_reversed = flag(
        "--reverse",
        help="The symbols of each message and word are in the opposite order, which puts the parity in front.",
    )
    mask = parsed(
        "--mask",
        _mask,
        metavar="HEX|NAME",
        complete=completing(lambda: NAMED_MASKS),
        help="These hex bytes are xored onto the end of each word. Three masks have names: 'erased' makes a word "
        "of only ff bytes valid, as flash memory needs; 'ccsds' is that standard's older randomiser, of 255 bits; and "
        "'ccsds17' is its newer one, of 131071 bits.",
    )
    layout = parsed(
        "--layout",
        _layout,
        metavar="PIECES",
        help="The pieces of one frame, in order. '0x1acffc1d,word' is a marker and then a word. "
        "'4data,12skip,4parity' is the data of four words, 12 other bytes, and then the parity of those "
        "words.",
    )

    def require_raw(self, form: Form) -> None:
        if not form.is_raw and any((self.is_packed, self.is_lsb_first, self.is_reversed, self.mask, self.layout)):
            raise AgcError("--pack, --lsb-first, --reverse, --mask and --layout are for bare words; add --raw")

    def keywords(self, form: Form) -> _DeviceKeywords:
        """Return these options and the form of text as the keywords of `agc.codec`."""
        return {
            "pack": self.is_packed,
            "lsb_first": self.is_lsb_first,
            "reverse": self.is_reversed,
            "mask": self.mask,
            "layout": self.layout,
            "hex": form.is_hex,
            "dec": form.is_decimal,
        }
