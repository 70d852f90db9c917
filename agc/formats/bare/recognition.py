"""Refusing an input of bare words that is plainly in another form."""

from collections.abc import Iterator

import numpy as np

from agc.codes.base import Code
from agc.formats import text
from agc.formats.bare import words as raw
from agc.formats.container import header, layout
from agc.formats.container import hex_form as hexdump
from agc.formats.erasure_map import ErasureMap
from agc.formats.streams import Joined, Readable, peek, read
from agc.support.errors import AgcError


def _is_container(head: bytes) -> bool:
    """Words whose messages spell a container begin like one too, but their parity shifts its second header."""
    data = read(hexdump.unwrapped(Joined(iter([head])))[0], len(head))
    if data[: len(header.MARKER)].tobytes() != header.MARKER:
        return False
    first = header.read_anchors(data, 0, np.zeros(1, np.int64))
    second = layout.layout_of(first[0].header).copy_positions[1:2] if first else np.zeros(0, np.int64)
    return bool(header.read_anchors(data, 0, second))


def words_of(source: Readable, code: Code, base: int | None, bad_bytes: ErasureMap | None = None) -> Iterator[raw.Rows]:
    """The words of an input, which is refused if it is plainly in another form."""
    head, stream = peek(source, 1 << 20)
    if _is_container(head):
        raise AgcError("this is an agc container, not bare words; leave out --raw")
    side = raw.side(code, True, base)
    if base is None and text.hex_share(head[:65536]) == 1 and not _starts_clean(head, side):
        raise AgcError("the input looks like hex or decimal text; add --hex or --dec")
    return side.read(stream, bad_bytes)


def _starts_clean(head: bytes, side: raw.Binary | raw.Text) -> bool:
    """Whether bytes that look like text are codewords all the same, or too mostly zero to be text."""
    if 4 * head.count(0) > 3 * len(head) or (b"\0" in head and b"\n" not in head):
        return True
    try:
        words = next(side.read(Joined(iter([head])))).symbols
    except AgcError:
        return False
    return bool((side.code.encode_plain(side.code.messages_of(words)) == words).all(axis=1).any())
