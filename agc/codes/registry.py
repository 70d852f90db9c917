"""The registry turns a name into a code. Families are plugins: a `Family`, or a subclass of `Curve`."""

from __future__ import annotations

import re
from functools import lru_cache, partial

from agc.codes import standards
from agc.codes.base import Code
from agc.codes.misreadings import warn_if_misread
from agc.codes.names import DEFAULT_CODE, DERIVING_KEYS, LONGEST_NAME, Family, Options, parse
from agc.curves.base import Curve
from agc.geometry.based import BasedCurve
from agc.support import plugins
from agc.support.errors import AgcError, unknown
from agc.support.lazy import building

ENTRY_POINT_GROUP = "agc.codes"
_MOST_ROWS = 65536
_MOST_DIFFERENT_ROWS = 16  # each has tables of its own
_SIZE_KEYS = ("m", "k", "t", "d")  # those that may differ from row to row, as in k=22/28/32
_LONG_COEFFICIENT = re.compile("[0-9]{10}")  # more than G= takes in one term, but the terms of a place add up
CODES_KEPT = 8  # with their tables, which can take hundreds of megabytes

# Entry points like those of other packages. They stand here so that a built-in name needs no search for plugins.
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
    **dict.fromkeys(standards.REED_SOLOMON, "agc.codes.families.presets:PRESETS"),
    "qr": "agc.codes.families.qr:FAMILY",  # which adds whole symbols to the preset
    "dvbs2": "agc.codes.families.binary_presets:DVBS2",
    **dict.fromkeys(standards.BCH_CODES, "agc.codes.families.binary_presets:PRESETS"),
}


def entry_points() -> dict[str, str]:
    """Return every family's name and target. A plugin cannot take a built-in name, which containers may hold."""
    return BUILT_IN | plugins.registered(ENTRY_POINT_GROUP) | BUILT_IN


def family(name: str) -> Family:
    target = BUILT_IN.get(name) or entry_points().get(name)
    if target is None:
        raise unknown("code family", name, entry_points())
    plugin = plugins.load(name, target)
    if isinstance(plugin, dict):  # several families from one module
        plugin = plugin.get(name)
    if isinstance(plugin, type) and issubclass(plugin, Curve):
        from agc.codes.families.curve_names import CurveFamily

        return CurveFamily.of(plugin)
    if not isinstance(plugin, Family):
        raise AgcError(f"the plugin for '{name}' is neither a Family nor a Curve; repair or remove its package")
    return plugin


def code(name: str) -> Code:
    """Return the code of a name that a user gave, such as "hermitian:q=4,m=37", and warn if it may be misread."""
    warn_if_misread(name)
    return stored_code(name)


@lru_cache(maxsize=CODES_KEPT)
def stored_code(name: str) -> Code:
    """Return the code of a name that agc wrote, with no warning. Its tables are built when first needed."""
    with building:
        options = parse(name)
        rows, typed_by_row = _rows(options)
        whole = rows[0] if len(rows) == 1 else _interleaved(rows, options)
        for row, typed in typed_by_row.items():
            _keep_names_parsing(row, typed)
        return whole


def _interleaved(rows: list[Code], typed: Options) -> Code:
    """Return the rows as one code. It keeps the keys as typed if its canonical name would not parse."""
    from agc.codes.derived.interleaved import Interleaved

    whole = Interleaved(rows)
    varying = [key for key, value in rows[0].settings.items() if whole.settings[key] != value]
    has_one_list = len(varying) <= 1 and set(varying) <= set(_SIZE_KEYS)
    if not (has_one_list and _is_within_limits(whole)):
        whole.settings = dict(typed.values)
    return whole


def _is_within_limits(built: Code) -> bool:
    """Check the canonical name against the limits of a name, which it can exceed although the typed one did not."""
    return len(built.name) <= LONGEST_NAME and not _LONG_COEFFICIENT.search(str(built.settings.get("G", "")))


def _keep_names_parsing(row: Code, typed: Options) -> None:
    """Give the row, and each code that it derives from, the keys as typed if its canonical name would not parse."""
    step: Code | None = row
    while step is not None:
        if not _is_within_limits(step):
            unused = {*DERIVING_KEYS, "interleave"} - step.settings.keys()
            step.settings = {key: value for key, value in typed.values.items() if key not in unused}
        step = getattr(step, "parent", None)


def curve(name: str) -> BasedCurve:
    """Return the curve of this name, or the one that the code of this name lies on."""
    from agc.codes.families.curve_names import CurveFamily, curve_of

    warn_if_misread(name)
    options = parse(name)
    of_family = family(options.family)
    if not isinstance(of_family, CurveFamily):
        raise AgcError(f"{options.family} codes lie on no curve; name one such as hermitian:q=4")
    with building:
        return curve_of(of_family.curve_class, options)


def _rows(options: Options) -> tuple[list[Code], dict[Code, Options]]:
    """Return the code of each row, and the keys that each was built from.

    There is one row unless the name has `interleave=`, or sizes with slashes.
    """
    build = partial(_row, family(options.family))
    height = options.integer("interleave", 1, _MOST_ROWS, 1)
    key = next((key for key in _SIZE_KEYS if "/" in options.values.get(key, "")), None)
    if key is None:
        row = build(options)
        return [row] * height, {row: options}
    sizes = options.values[key].split("/")
    if "interleave" in options and height != len(sizes):
        raise AgcError(f"interleave={height} does not match the {len(sizes)} rows of {key}=; leave it out")
    if len(set(sizes)) > _MOST_DIFFERENT_ROWS:
        raise AgcError(f"{key}= names {len(set(sizes))} different rows; use at most {_MOST_DIFFERENT_ROWS}")
    typed = {size: Options(options.family, options.values | {key: size}) for size in dict.fromkeys(sizes)}
    by_size = {size: build(keys) for size, keys in typed.items()}
    return [by_size[size] for size in sizes], {by_size[size]: keys for size, keys in typed.items()}


def _row(of_family: Family, options: Options) -> Code:
    """Return the family's code, and then what the keys that every code takes make of it."""
    built = of_family.build(options)
    # A family that has a key of the same name keeps its own meaning for it.
    taken = {*options.family_keys, *built.settings}
    keys = {key: options.values[key] for key in DERIVING_KEYS if key in options and key not in taken}
    if not keys:
        return built
    from agc.codes.derived.keys import derive

    return derive(built, Options(options.family, keys))


def completions(start: str) -> list[str]:
    """Return for a shell the families that begin so, or one family's example once it is clear which is meant."""
    start = start.lower()
    names = [name for name in entry_points() if name.startswith(start.partition(":")[0])]
    if ":" not in start and len(names) != 1:
        return names
    examples = {example for name in names for example in (family(name).example, DEFAULT_CODE)}
    return sorted(example for example in examples if example.lower().startswith(start))
