"""The options that say how a device stores bare words."""

from __future__ import annotations

from agc.commands.options.declaring import Heading, Options, completing, flag, parsed
from agc.commands.options.shared import Form
from agc.formats.raw.conventions import NAMED_MASKS, PLAIN, Conventions, parse_layout, parse_mask
from agc.support.errors import AgcError


class Device(Options):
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
        parse_mask,
        metavar="HEX|NAME",
        complete=completing(lambda: NAMED_MASKS),
        help="These hex bytes are xored onto the end of each word. Three masks have names: 'erased' makes a word "
        "of only ff bytes valid, as flash memory needs; 'ccsds' is that standard's older randomiser, of 255 bits; and "
        "'ccsds17' is its newer one, of 131071 bits.",
    )
    layout = parsed(
        "--layout",
        parse_layout,
        metavar="PIECES",
        help="The pieces of one frame, in order. '0x1acffc1d,word' is a marker and then a word. "
        "'4data,12skip,4parity' is the data of four words, 12 other bytes, and then the parity of those "
        "words.",
    )

    @property
    def conventions(self) -> Conventions:
        return Conventions(self.is_packed, self.is_lsb_first, self.is_reversed, self.mask, self.layout or ())

    def require_raw(self, form: Form) -> None:
        if self.conventions != PLAIN and not form.is_raw:
            raise AgcError("--pack, --lsb-first, --reverse, --mask and --layout are for bare words; add --raw")
