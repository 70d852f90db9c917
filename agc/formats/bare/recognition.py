"""Refusing an input of bare words that is plainly in another form."""

from __future__ import annotations

from collections.abc import Iterator

from agc.codes.base import Code
from agc.formats import text
from agc.formats.bare.binary import Binary
from agc.formats.bare.rows import Rows
from agc.formats.bare.sides import side_of
from agc.formats.bare.text import Text
from agc.formats.container import hex_form
from agc.formats.container.anchors import anchor_at
from agc.formats.container.header import MARKER
from agc.formats.container.layout import layout_of
from agc.formats.erasure_map import ErasureMap
from agc.formats.streams import Joined, Readable, peek, read
from agc.support.errors import AgcError

_HEAD = 1 << 20  # bytes to look at: enough to reach a container's second header, also in hex
_TEXT_SAMPLE = 1 << 16  # if this many bytes could all be text, that is hardly chance


def words_of(source: Readable, code: Code, base: int | None, bad_bytes: ErasureMap | None = None) -> Iterator[Rows]:
    """The words of an input, which is refused if it is plainly in another form."""
    head, stream = peek(source, _HEAD)
    if _is_container(head):
        raise AgcError("this is an agc container, not bare words; leave out --raw")
    words = side_of(code, True, base)
    if base is None and _looks_like_text(head) and not _has_a_codeword(head, words):
        raise AgcError("the input looks like hex or decimal text; add --hex or --dec")
    return words.read(stream, bad_bytes)


def _is_container(head: bytes) -> bool:
    """Words whose messages spell a container begin like one too, but their parity shifts its second header."""
    stream, _ = hex_form.unwrapped(Joined(iter([head])))
    data = read(stream, len(head))
    if data[: len(MARKER)].tobytes() != MARKER:
        return False
    first = anchor_at(data, 0, 0)
    if first is None:
        return False
    second_position = int(layout_of(first.header).copy_positions[1])
    return anchor_at(data, 0, second_position) is not None


def _looks_like_text(head: bytes) -> bool:
    if text.hex_share(head[:_TEXT_SAMPLE]) != 1:
        return False
    # Text has zeros only in UTF-16 and UTF-32. Even there they are at most 3 bytes in 4, and there are line ends.
    zeros = head.count(0)
    if 4 * zeros > 3 * len(head):
        return False
    return zeros == 0 or b"\n" in head


def _has_a_codeword(head: bytes, words: Binary | Text) -> bool:
    """Whether one of the first rows is a codeword, which shows that the form is the right one after all."""
    try:
        received = next(words.read(Joined(iter([head])))).symbols
    except AgcError:
        return False
    reencoded = words.code.encode_plain(words.code.messages_of(received))
    return bool((reencoded == received).all(axis=1).any())
