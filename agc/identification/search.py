"""The search leads from a sample of words to answers that have decoded them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import log10

import numpy as np

from agc.codes.base import Code
from agc.identification import answers, evidence, presets, roots
from agc.identification.answers import Candidate, Named
from agc.identification.choosing import Identification, best_of, is_clearly_more
from agc.identification.fits import ReadWords, fits
from agc.identification.offsets import likely_offsets
from agc.identification.readings import Reading, all_readings, shared_end
from agc.identification.roots import search_field
from agc.identification.samples import Sample
from agc.support.arrays import Bytes

_SEARCHED_WORDS = 9  # three groups of three; the others of the sample only confirm
_STAGES = (0, 1 << 8, 1 << 12, 1 << 16)  # each takes the sizes of fields from one of these to the next
# A code in a wider field also meets some checks in narrower ones: 16 bits for the root 1, and as many for one more.
_CHECK_BITS_THAT_SETTLE = 48
_MOST_NAMED = 48  # of the best fits, which are then compared with the presets
_QR_COST = evidence.PRESET_COST + 2  # 2 for the level


def find_code(sample: Sample) -> Identification | None:
    """Return the answers that fit the sample, or None if no code fits better than noise might."""
    if not len(sample.words):
        return None
    words = sample.words[:_SEARCHED_WORDS]
    candidates = [*_qr_symbols(sample), *_candidates(sample, words)]
    if not candidates and sample.shorter:
        return _of_unequal_lengths(sample)
    findings = best_of(candidates, sample)
    return findings and _from_the_right_offset(findings)


def find_code_further_on(sample: Sample) -> Identification | None:
    """Return strong answers for a binary input that starts inside a word, and shows no code as it is cut."""
    for offset in dict.fromkeys(likely_offsets(sample.dump)) if sample.dump else ():
        findings = _from_offset(sample, offset)
        if findings is None or 2 * findings.best.spread_decoded < len(findings.sample.spread):
            continue
        for answer in (findings.best, *findings.others.values()):
            answer.candidate.log10_chance += log10(sample.words.shape[1])  # any offset might have been chosen
        if findings.best.candidate.log10_chance <= evidence.LOG10_STRONG:
            return findings
    return None


def _from_the_right_offset(findings: Identification) -> Identification | None:
    """Return the findings, or better ones for an input that starts inside a word, or None if they only seem to fit.

    Each piece of such an input is the end of one word and the start of the next. Where words start alike, the pieces
    differ by shifted codewords, and so fit the true code under some mask. Their shared end shows where words begin.
    """
    sample, best = findings.sample, findings.best
    candidate = best.candidate
    clean = sample.words[candidate.clean]
    end, start = shared_end(clean), shared_end(clean[:, ::-1])
    has_constant_parity = start > len(candidate.marker) if candidate.is_reversed else end > candidate.spare
    is_unnamed = candidate.mask == "other"
    if not (is_unnamed or has_constant_parity):
        return findings
    length = clean.shape[1]
    offsets = dict.fromkeys([length - candidate.spare, length - end, start]) if sample.dump else {}
    for offset in filter(lambda offset: 0 < offset < length, offsets):
        other = _from_offset(sample, offset, candidate.code.field_spec.order)
        if other is None:
            continue
        # Repeats are left out, so the two cuts give different numbers of words.
        other_clean = other.best.spread_clean * len(sample.spread) / max(len(other.sample.spread), 1)
        is_plainer = has_constant_parity or other.best.candidate.mask != "other"
        if is_clearly_more(other_clean, best.spread_clean):
            return other
        if is_plainer and not is_clearly_more(best.spread_clean, other_clean):
            return other
    mostly_fails = 2 * best.spread_decoded < len(sample.spread)
    return None if is_unnamed and mostly_fails and (has_constant_parity or candidate.spare) else findings


def _from_offset(sample: Sample, offset: int, field_size: int | None = None) -> Identification | None:
    assert sample.dump
    sample = sample.dump.sample(offset)
    if not len(sample.words):
        return None
    return best_of(_candidates(sample, sample.words[:_SEARCHED_WORDS], field_size), sample)


def _of_unequal_lengths(sample: Sample) -> Identification | None:
    """Search with the shorter words too, as shortened by leading zeros. Only those of full length are decoded."""
    length = sample.words.shape[1]
    filled = [np.frombuffer(word.rjust(length, b"\0"), np.uint8) for word in sample.shorter]
    words = np.vstack([sample.words, *filled])[:_SEARCHED_WORDS]
    candidates = _candidates(replace(sample, words=words), words)
    for candidate in candidates:
        candidate.clean = [word for word in candidate.clean if word < len(sample.words)]
    return best_of([candidate for candidate in candidates if candidate.clean], sample)


def _candidates(sample: Sample, words: Bytes, field_size: int | None = None) -> list[Candidate]:
    """Return the codes that fit. The wide fields are slow, so they are searched only if the others leave a doubt."""
    groups = [group for group in _grouped(sample, words) if field_size in (None, group[0].field_size)]
    candidates: list[Candidate] = []
    for smaller, largest in pairwise(_STAGES):
        stage = [group for group in groups if smaller < group[0].field_size <= largest]
        candidates += _worth_printing([named for group in stage for named in _named(group, words)])
        if any(map(_settles, candidates)):
            break
    return candidates


def _grouped(sample: Sample, words: Bytes) -> list[list[Reading]]:
    """Group the readings that can share a search for roots. A marker cancels only in differences of three words."""
    groups: dict[Reading, list[Reading]] = defaultdict(list)
    for reading in all_readings(sample, words):
        shape = reading.shape()
        groups[shape if len(sample.words) >= 3 else replace(shape, marker=reading.marker)].append(reading)
    return list(groups.values())


def _named(group: list[Reading], words: Bytes) -> Iterator[Named]:
    # What the others leave out is nearly constant. It cancels in differences, and spoils nothing if it is data.
    longest = max(group, key=lambda reading: reading.n)
    rows = longest.rows(words)
    row = rows[:, (rows != rows[:1]).sum(axis=(0, 2)).argmax()]  # the one in which the words differ most
    if longest.field_size == 2:
        found = list(roots.of_bits(row, least_n=min(reading.n for reading in group)))
    else:
        found = list(roots.of_symbols(search_field(longest.field_size), row))
    for reading in group if found else []:
        read_words = ReadWords(words, reading)
        for shared_roots in found:
            for fit in filter(evidence.may_be_worth_printing, fits(read_words, shared_roots)):
                yield from answers.both_ends(fit, words)


def _worth_printing(named: list[Named]) -> list[Candidate]:
    different = {(each.name.text, each.fit.reading, each.fit.mask, each.is_reversed): each for each in named}
    best = sorted(different.values(), key=lambda each: -each.weight)[:_MOST_NAMED]
    candidates = filter(None, map(answers.candidate, best))
    return [candidate for candidate in candidates if candidate.log10_chance <= evidence.LOG10_WORTH_PRINTING]


def _settles(candidate: Candidate) -> bool:
    code = candidate.code
    check_bits = (code.n - code.k) * (code.field_spec.order - 1).bit_length()
    return check_bits >= _CHECK_BITS_THAT_SETTLE and candidate.log10_chance <= evidence.LOG10_STRONG


def _qr_symbols(sample: Sample) -> Iterator[Candidate]:
    """Yield the QR symbols that fit. Their blocks may differ in length, so no reading finds them, but they are few."""
    words = sample.words[:_SEARCHED_WORDS]
    enough = roots.least_clean(len(words))
    # Every block has the root 1, so the bytes of a symbol add up to 0.
    if np.count_nonzero(np.bitwise_xor.reduce(words, axis=1) == 0) < enough:
        return
    for code in presets.qr_symbols(words.shape[1]):
        clean = [word for word in _clean_words(code, sample) if word < len(words)]
        if len(clean) >= enough:
            field = search_field(code.field_spec.order)
            check_bits = 8 * (code.n - code.k)
            cost = _QR_COST + evidence.cost_of_damage(len(words), len(clean))
            differences = field.rank(words[clean] ^ words[clean[0]], len(clean))
            chance = evidence.log10_chance(check_bits * field.rank(words[clean], len(clean)), cost)
            names = [preset.name for preset in presets.equal_to(code, is_dual=False)]  # if it is one block
            yield Candidate(code, clean, check_bits * max(differences, 1) - cost, chance, other_names=names)


def _clean_words(code: Code, sample: Sample) -> list[int]:
    """Return the indices of the words that are codewords as they stand, for a code whose symbols are bytes."""
    words = code.arithmetic.array(sample.words)
    return np.flatnonzero((code.encode_plain(code.messages_of(words)) == words).all(axis=1)).tolist()
