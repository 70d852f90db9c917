"""`agc.identify` finds the code and the options that decode some words."""

from __future__ import annotations

import io
import math
import os
import reprlib
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, BinaryIO, TypeAlias, TypedDict, cast

import numpy as np

from agc.api.arguments import as_bytes
from agc.formats.raw.conventions import NAMED_MASKS, Conventions, LayoutPiece
from agc.identification import device_files, pages, samples
from agc.identification.choosing import Answer, Doubt, Identification
from agc.identification.evidence import LOG10_STRONG
from agc.identification.pages import LEAST_PAGES as LEAST_PAGES
from agc.identification.pages import may_be_page as may_be_page
from agc.identification.samples import Sample as Sample
from agc.identification.search import find_code, find_code_further_on
from agc.io.streams import Joined, Readable
from agc.support.arrays import Bytes
from agc.support.errors import AgcError, AgcWarning
from agc.support.progress import Progress, begin
from agc.support.shell import for_shell

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from agc.api.codecs import Codec

WordSource: TypeAlias = (
    "Iterable[bytes | str | Iterable[int]] | NDArray[np.integer] | bytes | str | BinaryIO | Readable | os.PathLike[str]"
)

_DEVICE_PATH = "chip.toml"  # in the flags of a dump, unless the file is saved under another name
_SMALLEST_PAGE_OF_WORDS = 2048  # bytes; in a shorter one that is a bare word, no sectors are looked for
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
    """This is an answer of `agc.identify`. Most attributes are the keys of `agc identify --json`.

    code          The name of the code.
    flags         The further arguments of `agc decode --raw`, as a list.
    other_names   Other names of the same code.
    command       The whole command that decodes the input.
    log10_chance  Noise fits any code tried this well with a chance of at most 10 to this power.
    words         How many of the first words were "clean", "repaired" and "failed".
    overall       How many words from all over the input were "tried", and how many "decoded".
    offset        The bytes before the first whole word, which must be left out before decoding.
    device        The text of a device file for the input, or None if no device file can describe it.
    unsettled     For a NAND dump, a sentence for each thing that its pages do not show.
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
    _options: _CodecKeywords | None = field(repr=False)  # None for a dump
    unsettled: list[str] = field(default_factory=list)
    _device: Callable[[], str | None] = field(default=str, repr=False, compare=False)

    @property
    def is_dump(self) -> bool:
        """Return whether the input is a NAND dump, which only its device file can decode."""
        return self._options is None

    @property
    def device(self) -> str | None:
        """Return the text of a device file that has decoded the input, or None if there is none."""
        return self._device() or None

    @property
    def has_unnamed_mask(self) -> bool:
        """Return whether the mask is given in hex. Such a mask is known only up to a codeword."""
        return self._options is not None and self._options["mask"] not in (None, *NAMED_MASKS)

    @property
    def is_strong(self) -> bool:
        """Return whether the evidence is strong, which means a `log10_chance` of at most -9."""
        return self.log10_chance <= LOG10_STRONG

    def codec(self) -> Codec:
        """Return the `agc.codec` with this code and these flags, which decodes the words as bytes."""
        from agc.api.codecs import codec

        return _codec_of(self.device or "") if self._options is None else codec(self.code, **self._options)


def identify(
    words: WordSource, *, length: int | None = None, dec: bool = False, progress: Progress | None = None
) -> list[Identified]:
    """Return the Reed-Solomon or BCH codes that fit the words, the best first, as `agc identify` does.

    words     About six words without errors, each with different data. Give a list of bytes objects,
              of lists of integers or of lines of hex; a 2-D array; or a text with a word on each line.
              With `length`, give bytes, which may be a whole NAND dump. Text and bytes may also be
              an open file or a `pathlib.Path`.
    length    The bytes from the start of one word, or one page of a dump, to the start of the next.
    dec       Whether the lines are decimal, and not hex.
    progress  It is called with the name of the phase, how much of it is done, and its total or None.

    Returns a list of `agc.Identified`, which is empty if no code fits. Raises AgcError if the
    input holds no words.

    >>> words = ["abce05ce7883a149fa065862", "0d47629268210b000c0e4915", "26ff30a7c03c486f43e18168"]
    >>> best = agc.identify(words)[0]
    >>> best.code, best.flags
    ('rs:n=12,k=9,field=256', ['--mask', '969696'])
    """
    if isinstance(words, os.PathLike):
        with open(words, "rb") as file:
            return search(file, length, dec, progress, os.fspath(words))[0]
    return search(words, length, dec, progress)[0]


def search(
    words: WordSource,
    length: int | None,
    dec: bool,
    progress: Progress | None,
    path: str | None = None,
    device_path: str | None = None,
) -> tuple[list[Identified], Sample]:
    """Return the answers, and the sample of the words that they rest on. Their commands read from the paths."""
    advance = begin(progress, "searching words", 1)
    sample = _sample(words, length, 10 if dec else 16)
    findings = find_code(sample)
    advance(1)
    if sample.dump and _may_be_dump(sample.dump.length, findings):
        page = pages.find_page(pages.written_pages(sample.dump, progress), progress)
        is_news = page and (len(page.words) > 1 or not _is_convincing(findings))
        if page and is_news and (answer := _of_dump(page, path, device_path or _DEVICE_PATH)):
            return [answer], sample
    findings = findings or find_code_further_on(sample)
    if findings is None:
        return [], sample
    answers = [(None, findings.best), *findings.others.items()]
    return [_identified(answer, doubt, findings.sample, path) for doubt, answer in answers], findings.sample


def _is_convincing(findings: Identification | None) -> bool:
    if findings is None or findings.best.candidate.log10_chance > LOG10_STRONG:
        return False
    return 2 * findings.best.spread_decoded >= len(findings.sample.spread)


def _may_be_dump(length: int, findings: Identification | None) -> bool:
    """Return whether to look for pages. Binary words in a row also fit as one long word, with parity in its data."""
    if findings and _is_convincing(findings):
        is_binary = findings.best.candidate.code.field_spec.order == 2
        return is_binary and length > _SMALLEST_PAGE_OF_WORDS and may_be_page(length)
    return may_be_page(length)


def _codec_of(device: str) -> Codec:
    from agc.api.codecs import codec
    from agc.formats.device.description import DeviceText

    return codec(device=DeviceText(device))


def _of_dump(page: pages.PageLayout, path: str | None, device_path: str) -> Identified | None:
    """Return the answer if its device file decodes each word in most of the pages that the search did not use."""
    device = device_files.of_page(page)
    with warnings.catch_warnings(action="ignore", category=AgcWarning):
        decoded = _codec_of(device).decode(page.unused.tobytes())
    ok, errors = decoded.ok, decoded.errors
    if (2 * ok.reshape(len(page.unused), -1).sum(axis=0) <= len(page.unused)).any():
        return None
    files = [] if path is None else [for_shell(path)]
    return Identified(
        code=device_files.code_name(page),
        flags=["--device", device_path],
        other_names=[],
        command=" ".join(["agc decode --device", for_shell(device_path), *files]),
        log10_chance=math.ceil(page.log10_chance),
        words={"clean": int((errors == 0).sum()), "repaired": int((errors > 0).sum()), "failed": int((~ok).sum())},
        overall={"tried": len(ok), "decoded": int(ok.sum())},
        offset=0,
        doubt=None,
        _options=None,
        unsettled=list(device_files.unsettled(page)),
        _device=partial(str, device),
    )


def _device_of_words(answer: Answer, options: _CodecKeywords, words: Bytes) -> str | None:
    """Return a device file that decodes these words just as the options do, or None."""
    from agc.api.codecs import codec

    device = device_files.of_bare_words(answer, words.shape[1])
    with suppress(AgcError), warnings.catch_warnings(action="ignore", category=AgcWarning):
        ours = _codec_of(device).decode(words.tobytes())
        theirs = codec(answer.candidate.code.name, **options).decode(words.tobytes())
        if ours.data == theirs.data and ours.ok.any() and np.array_equal(ours.errors, theirs.errors):
            return device
    return None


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
        _device=partial(_device_of_words, answer, options, sample.words),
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
