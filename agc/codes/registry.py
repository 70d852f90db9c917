"""From a name to a code. Families are plugins: a `Family`, or a subclass of `Curve`."""

from functools import cache, lru_cache
from importlib import import_module
from typing import Any

from agc.codes.base import Code
from agc.codes.names import DEFAULT_CODE, Family, Options, parse
from agc.curves.base import Curve
from agc.support.errors import AgcError, unknown

ENTRY_POINT_GROUP = "agc.codes"
MOST_ROWS = 65536

_PRESETS = (
    "ccsds",
    "ccsds-conventional",
    "dvb",
    "g709",
    "kp4",
    "kr4",
    "qr",
    "datamatrix",
    "aztec",
    "pdf417",
    "reedsolo",
)
# Entry points like those of other packages. They stand here because scanning the installed packages
# would slow every start.
BUILT_IN = {
    "rs": "agc.codes.families.rs:FAMILY",
    "bch": "agc.codes.families.bch:FAMILY",
    "goppa": "agc.codes.families.goppa:FAMILY",
    "justesen": "agc.codes.families.justesen:FAMILY",
    "hermitian": "agc.codes.families.hermitian:FAMILY",
    "suzuki": "agc.curves.suzuki:Suzuki",
    "klein": "agc.curves.klein:Klein",
    "gs": "agc.curves.gs:GarciaStichtenoth",
    "normtrace": "agc.curves.normtrace:NormTrace",
    "line": "agc.curves.line:Line",
    "curve": "agc.curves.plane:Plane",
    **dict.fromkeys(_PRESETS, "agc.codes.families.presets:PRESETS"),
}


@cache
def entry_points() -> dict[str, str]:
    from importlib import metadata

    return BUILT_IN | {
        point.name.lower(): point.value
        for point in metadata.entry_points(group=ENTRY_POINT_GROUP)
        if point.name.lower() not in BUILT_IN
    }


def family(name: str) -> Family:
    target = BUILT_IN.get(name) or entry_points().get(name)
    if target is None:
        raise unknown("code family", name, entry_points())
    module, _, attribute = target.partition(":")
    try:
        plugin: Any = getattr(import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise AgcError(f"the plugin for '{name}' does not load ({error}); repair or remove its package") from error
    if isinstance(plugin, type) and issubclass(plugin, Curve):
        from agc.codes.families.curve_names import CurveFamily

        return CurveFamily.of(plugin)
    return plugin[name] if isinstance(plugin, dict) else plugin


@lru_cache(maxsize=8)
def code(name: str) -> Code:
    """The code of this name, such as "hermitian:q=4,m=37". Its tables are built when first needed."""
    options = parse(name)
    build = family(options.family).build
    varying = [key for key in ("m", "k", "t") if "/" in options.values.get(key, "")]
    height = options.integer("interleave", 1, MOST_ROWS, 1)
    if not varying and height == 1:
        return build(options)
    from agc.codes.derived.interleaved import Interleaved

    if not varying:
        return Interleaved([build(options)] * height)
    sizes = options.values[varying[0]].split("/")
    if "interleave" in options and height != len(sizes):
        raise AgcError(f"interleave={height} does not match the {len(sizes)} rows of {varying[0]}=; leave it out")
    if len(set(sizes)) > 16:
        raise AgcError(f"{varying[0]}= names {len(set(sizes))} different rows; use at most 16")
    rows = {size: build(Options(options.family, options.values | {varying[0]: size})) for size in dict.fromkeys(sizes)}
    return Interleaved([rows[size] for size in sizes])


def completions(start: str) -> list[str]:
    """For a shell: the families that begin so, or one family's example once it is clear which is meant."""
    names = [name for name in entry_points() if name.startswith(start.lower().partition(":")[0])]
    if ":" in start or len(names) == 1:
        examples = [example for name in names for example in (family(name).example, DEFAULT_CODE)]
        return sorted({example for example in examples if example.lower().startswith(start.lower())})
    return names
