"""`agc.identify` finds the code and the options that decode some words."""

from __future__ import annotations

import io
import math
import os
import reprlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, BinaryIO, TypeAlias, TypedDict, cast

import numpy as np

from agc.api.arguments import as_bytes
from agc.formats.raw.conventions import NAMED_MASKS, Conventions, LayoutPiece
from agc.identification import samples
from agc.identification.choosing import Answer, Doubt
from agc.identification.evidence import LOG10_STRONG
from agc.identification.samples import Sample as Sample
from agc.identification.search import find_code
from agc.io.streams import Joined, Readable
from agc.support.errors import AgcError
from agc.support.shell import for_shell

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from agc.api.codecs import Codec

WordSource: TypeAlias = (
    "Iterable[bytes | str | Iterable[int]] | NDArray[np.integer] | bytes | str | BinaryIO | Readable | os.PathLike[str]"
)

_FORM_FLAGS = {None: [], 16: ["--hex"], 10: ["--dec"]}
_FORMS = "give a list of words as bytes, lists of integers or lines of hex, or give bytes with length="


class _CodecKeywords(TypedDict):
    """The flags of the command line have the same names and values, and come in this order."""

    pack: bool
    lsb_first: bool
    reverse: bool
    mask: str | None
    layout: str | None


@dataclass(frozen=True)
class Identified:
    """This is an answer of `agc.identify`. But for `doubt`, its attributes are the keys of `agc identify --json`.

    code          The name of the code.
    flags         The further arguments of `agc decode --raw`, as a list.
    other_names   Other names of the same code.
    command       The whole command that decodes the input.
    log10_chance  Noise fits any code tried this well with a chance of at most 10 to this power.
    words         How many of the first words were "clean", "repaired" and "failed".
    overall       How many words from all over the input were "tried", and how many "decoded".
    offset        The bytes before the first whole word, which must be left out before decoding.
    doubt         None for the best answer. For another, what the words leave open between the two:
                  the "end" that holds the parity, a "marker", the "size" or the "mask".

    >>> words = agc.code("rs:n=15,k=9").encode([[3, 1, 4, 1, 5, 9, 2, 6, 5], [2, 7, 1, 8, 2, 8, 1, 8, 2]])
    >>> best = agc.identify(words)[0]
    >>> best.command, best.words
    ('agc decode --raw -c rs:n=15,k=9', {'clean': 2, 'repaired': 0, 'failed': 0})
    """

    code: str
    flags: list[str]
    other_names: list[str]
    command: str
    log10_chance: int
    words: dict[str, int]
    overall: dict[str, int]
    offset: int
    doubt: Doubt | None
    _options: _CodecKeywords = field(repr=False)

    @property
    def has_unnamed_mask(self) -> bool:
        """Return whether the mask is given in hex. Such a mask is known only up to a codeword."""
        return self._options["mask"] not in (None, *NAMED_MASKS)

    @property
    def is_strong(self) -> bool:
        """Return whether the evidence is strong, which means a `log10_chance` of at most -9."""
        return self.log10_chance <= LOG10_STRONG

    def codec(self) -> Codec:
        """Return the `agc.codec` with this code and these flags, which decodes the words as bytes."""
        from agc.api.codecs import codec

        return codec(self.code, **self._options)


def identify(words: WordSource, *, length: int | None = None, dec: bool = False) -> list[Identified]:
    """Return the Reed-Solomon or BCH codes that fit the words, the best first, as `agc identify` does.

    words   About six words without errors, each with different data. Give a list of bytes objects,
            of lists of integers or of lines of hex; a 2-D array; or a text with a word on each line.
            With `length`, give bytes. Text and bytes may also be an open file or a `pathlib.Path`.
    length  The bytes from the start of one word to the start of the next.
    dec     Whether the lines are decimal, and not hex.

    Returns a list of `agc.Identified`, which is empty if no code fits. Raises AgcError if the
    input holds no words.

    >>> words = ["abce05ce7883a149fa065862", "0d47629268210b000c0e4915", "26ff30a7c03c486f43e18168"]
    >>> best = agc.identify(words)[0]
    >>> best.code, best.flags
    ('rs:n=12,k=9,field=256', ['--mask', '969696'])
    """
    if isinstance(words, os.PathLike):
        with open(words, "rb") as file:
            return search(file, length, dec, os.fspath(words))[0]
    return search(words, length, dec)[0]


def search(
    words: WordSource, length: int | None, dec: bool, path: str | None = None
) -> tuple[list[Identified], Sample]:
    """Return the answers, and the sample of the words that they rest on. Their commands read from `path`."""
    sample = _sample(words, length, 10 if dec else 16)
    findings = find_code(sample)
    if findings is None:
        return [], sample
    answers = [(None, findings.best), *findings.others.items()]
    return [_identified(answer, doubt, findings.sample, path) for doubt, answer in answers], findings.sample


def _sample(words: object, length: int | None, base: int) -> Sample:
    file = cast("Readable", words) if hasattr(words, "readinto") else None
    if length is not None:
        if not isinstance(length, Integral) or length < 1:
            raise AgcError(f"length={length!r} is not the size of a word; use a whole number from 1")
        if base == 10:
            raise AgcError("length is for binary input, and dec for text; give one of them")
        cure = "open a file in binary mode, or for text or a list of words leave out length"
        return samples.of_binary(file or io.BytesIO(as_bytes(cast("bytes", words), cure)), int(length))
    if file:
        return samples.of_text(file, base)
    if isinstance(words, bytes | bytearray | memoryview):
        return samples.of_text(io.BytesIO(words), base)
    if not isinstance(words, Iterable):
        raise AgcError(f"{type(words).__name__} holds no words; {_FORMS}")
    listed = [words] if isinstance(words, str) else list(words)
    if all(isinstance(word, str) for word in listed):
        return _of_lines(listed, base)
    return _of_rows(list(map(_as_row, listed)))


def _of_lines(lines: Iterable[str], base: int) -> Sample:
    return samples.of_text(Joined(line.removesuffix("\n").encode(errors="replace") + b"\n" for line in lines), base)


def _as_row(word: object) -> NDArray[np.integer]:
    with suppress(ValueError):  # lists of lists may be ragged
        row = np.asarray(memoryview(word) if isinstance(word, bytes) else word)
        if row.ndim == 1 and row.size and row.dtype.kind in "iub" and 0 <= row.min() <= row.max() <= 0xFFFF:
            return row.astype(np.uint16)
    raise AgcError(f"a word is a row of integers from 0 to 65535, which {reprlib.repr(word)} is not; {_FORMS}")


def _of_rows(rows: list[NDArray[np.integer]]) -> Sample:
    """Return the sample of these words. Values that can be bytes are taken so, since they may hold packed symbols."""
    if not 1 < max(row.max() for row in rows) <= 0xFF:
        return _of_lines((" ".join(map(str, row.tolist())) for row in rows), 10)
    words = [row.astype(np.uint8).tobytes() for row in rows]
    if len(set(map(len, words))) > 1:
        return _of_lines((word.hex(" ") for word in words), 16)
    return samples.of_binary(io.BytesIO(b"".join(words)), len(words[0]))


def _identified(answer: Answer, doubt: Doubt | None, sample: Sample, path: str | None) -> Identified:
    name = answer.candidate.code.name
    options = _options(answer.conventions)
    flags = []
    for keyword, value in options.items():
        if value:
            flags += [f"--{keyword.replace('_', '-')}", *([value] if isinstance(value, str) else [])]
    files = [] if path is None else [for_shell(path)]
    decode = ["agc decode --raw", *_FORM_FLAGS[sample.base], "-c", name, *flags]
    command = [f"tail -c +{sample.offset + 1}", *files, "|", *decode] if sample.offset else [*decode, *files]
    return Identified(
        code=name,
        flags=flags,
        other_names=answer.candidate.other_names,
        command=" ".join(command),
        log10_chance=math.ceil(answer.candidate.log10_chance),  # rounded up, so that it is still a bound
        words={"clean": answer.clean, "repaired": answer.repaired, "failed": answer.failed},
        overall={"tried": len(sample.spread), "decoded": answer.spread_decoded},
        offset=sample.offset,
        doubt=doubt,
        _options=options,
    )


def _options(conventions: Conventions) -> _CodecKeywords:
    mask = conventions.mask
    return {
        "pack": conventions.is_packed,
        "lsb_first": conventions.is_lsb_first,
        "reverse": conventions.is_reversed,
        "mask": (mask.hex() if isinstance(mask, bytes) else mask) or None,
        "layout": ",".join(map(_spelt, conventions.layout)) or None,
    }


def _spelt(piece: LayoutPiece) -> str:
    name = f"0x{piece.content.hex()}" if piece.content else piece.kind
    return name if piece.repeats == 1 else f"{piece.repeats}{name}"
