"""The registry turns a name into a decoder's class. To add a built-in decoder, add its line to BUILT_IN."""

from __future__ import annotations

from collections.abc import Iterator

from agc.decoders.base import Decoder
from agc.support import plugins
from agc.support.errors import AgcError

ENTRY_POINT_GROUP = "agc.decoders"

# In the order that `params` lists them. Where a choice between two decoders is even, the earlier is taken.
BUILT_IN = {
    "auto": "agc.decoders.auto:Auto",
    "bm": "agc.decoders.catalog.alternant:BerlekampMassey",
    "euclid": "agc.decoders.catalog.alternant:Euclid",
    "hgcd": "agc.decoders.catalog.alternant:HalfGcd",
    "gmd": "agc.decoders.catalog.general:GeneralisedMinimumDistance",
    "voting": "agc.decoders.catalog.general:Voting",
    "division": "agc.decoders.catalog.hermitian:Division",
    "search": "agc.decoders.catalog.general:Search",
    "erasure": "agc.decoders.catalog.erasures:Erasure",
    "syndromes": "agc.decoders.catalog.erasures:ErasureBySyndromes",
    "basis": "agc.decoders.catalog.hermitian:SolutionBasis",
    "collaborative": "agc.decoders.catalog.collaborative:Collaborative",
    "power": "agc.decoders.catalog.hermitian:Power",
    "list": "agc.decoders.catalog.lists:GuruswamiSudan",
}
SOFT = ("gmd", "chase", "kv", "hard")  # beside `auto`; see soft/catalog.py


def names() -> Iterator[str]:
    """Yield the built-in names, then those of plugins, which are not looked for until the others are used up."""
    yield from BUILT_IN
    yield from (name for name in plugins.registered(ENTRY_POINT_GROUP) if name not in BUILT_IN)


def find(name: str) -> type[Decoder] | None:
    """Return the class of this name, or None if there is none."""
    target = BUILT_IN.get(name) or plugins.registered(ENTRY_POINT_GROUP).get(name)
    if target is None:
        return None
    found = plugins.load(name, target)
    if not (isinstance(found, type) and issubclass(found, Decoder)):
        raise AgcError(f"the plugin for '{name}' is no subclass of Decoder; repair or remove its package")
    if getattr(found, "name", None) != name:
        raise AgcError(f"the plugin for '{name}' has another name in its class; make the two agree")
    return found
