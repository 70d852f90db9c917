"""The options that say how a device stores bare words."""

from __future__ import annotations

import glob
from typing import TypedDict

import click

from agc.api.devices import BIT_FORMS, LINE_CODES, NAMED_MASKS, built_in_names, conventions_of, receiver_of
from agc.commands.declaring import CommandOptions, Heading, Option, choice, completing, flag, parsed, was_typed
from agc.commands.options import Form
from agc.support.errors import AgcError


class _DeviceKeywords(TypedDict):
    code: str | None
    device: str | None
    bits: str
    line: str | None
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


def _line(text: str) -> str | None:
    return receiver_of(line=text.lower()).line


def _complete_device(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    return [name for name in built_in_names() if name.startswith(typed)] + glob.glob(glob.escape(typed) + "*.toml")


class DeviceOptions(CommandOptions):
    device = Heading("How a device stores its words (with --raw)")
    device_name: Option[str | None] = Option(
        "--device",
        metavar="NAME|FILE",
        shell_complete=_complete_device,
        help="A name that 'agc devices' lists, or a device file. It gives the code and the frame, in place of -c and "
        "the next five options, and implies --raw.",
    )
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
        help="These hex bytes are xored onto the end of each word. Four masks have names: 'erased' makes a word "
        "of only ff bytes valid, as flash memory needs; 'ccsds' is that standard's older randomiser, of 255 bits; "
        "'ccsds17' is its newer one, of 131071 bits; and 'pn9' is the whitening of many radio chips.",
    )
    layout = parsed(
        "--layout",
        _layout,
        metavar="PIECES",
        help="The pieces of one frame, in order. '0x1acffc1d,word' is a marker and then a word. "
        "'4data,12skip,4parity' is the data of four words, 12 other bytes, and then the parity of those "
        "words.",
    )
    bits = choice(
        "--bits",
        BIT_FORMS,
        help="How the file holds a receiver's bits: packed with the earliest in the high or the low end of a byte; "
        "one in each byte; or as soft values, log P(0)/P(1), in little-endian floats or in signed bytes.",
    )
    line = parsed(
        "--line",
        _line,
        metavar="|".join(LINE_CODES),
        complete=completing(lambda: LINE_CODES),
        help="The stream is differential. A change of level is a 1 with nrzm, and a 0 with nrzi.",
    )

    def require_raw(self, form: Form) -> None:
        form.is_raw |= self.device_name is not None
        if self.device_name is not None and was_typed("code_name"):
            raise AgcError("--device names the code; leave out either it or --code")
        if not form.is_raw and any((self.is_packed, self.is_lsb_first, self.is_reversed, self.mask, self.layout)):
            raise AgcError("--pack, --lsb-first, --reverse, --mask and --layout are for bare words; add --raw")
        if not form.is_raw and (was_typed("bits") or self.line):
            raise AgcError("--bits and --line are for a device's words; add --device, or --raw")

    def keywords(self, code_name: str | None, form: Form) -> _DeviceKeywords:
        """Return these options, the code and the form of text as the keywords of `agc.codec`."""
        return {
            "code": code_name if self.device_name is None else None,
            "device": self.device_name,
            "bits": self.bits,
            "line": self.line,
            "pack": self.is_packed,
            "lsb_first": self.is_lsb_first,
            "reverse": self.is_reversed,
            "mask": self.mask,
            "layout": self.layout,
            "hex": form.is_hex,
            "dec": form.is_decimal,
        }
