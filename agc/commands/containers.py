"""What the commands on containers share: the names of files and decoders, and an account in words and as JSON."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from agc.codes import registry as code_registry
from agc.commands.console import ranges_text, unreadable_text
from agc.commands.outcomes import MARGIN_DECIMALS, Record
from agc.decoders import registry as decoder_registry
from agc.support import plugins
from agc.support.errors import AgcError, unknown

if TYPE_CHECKING:
    from agc.api.containers import Account

SUFFIX = ".agc"


def is_container_name(name: str) -> bool:
    return name.lower().endswith(SUFFIX)


def original_name(path: str) -> str:
    if not is_container_name(path) or os.path.basename(path) == SUFFIX:
        raise AgcError(f"its name does not end in {SUFFIX}, so the output has none; give one with -o")
    return path[: -len(SUFFIX)]


def refuse_unknown_decoder(name: str) -> None:
    """Refuse a misspelt decoder once, before any file is read, and not again for each container's code.

    A family from a plugin may have decoders that only its codes know. If one is installed, the codes must judge.
    """
    if name not in decoder_registry.names() and not plugins.registered(code_registry.ENTRY_POINT_GROUP):
        raise unknown("decoder", name, decoder_registry.names())


def record_of(account: Account) -> Record:
    return {
        "errors": account.errors,
        "erasures": account.erasures,
        "unreadable": account.unreadable,
        "lost": account.lost,
        "damaged": account.is_damaged or not account.ok,
        "margin": round(account.margin, MARGIN_DECIMALS) if account.ok else 0,
        "code": account.code,
        "size": account.size,
        "problems": account.problems,
    }


def damage_text(account: Account) -> str:
    """Return what was repaired, such as "12 wrong and 3 missing symbols"."""
    counts = []
    if account.errors:
        counts.append(f"{account.errors} wrong")
    if account.erasures:
        counts.append(f"{account.erasures} missing")
    text = f"{' and '.join(counts)} symbols" if counts else "damage outside the data"
    return f"{text} ({unreadable_text(account.unreadable)})" if account.unreadable else text


def loss_text(account: Account) -> str:
    """Return why a container is past repair: its first problem, and the first of the ranges that are lost."""
    parts = account.problems[:1]
    if account.lost:
        parts.append(f"past repair: lost bytes {ranges_text(account.lost)}")
    if account.unreadable:
        parts.append(unreadable_text(account.unreadable))
    return "; ".join(parts)
