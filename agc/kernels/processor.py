"""What kernels are compiled for. numba's settings CPU_NAME, CPU_FEATURES and ENABLE_AVX apply."""

from __future__ import annotations

import os
import platform
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module

from llvmlite import binding

from agc.support.switches import is_on

# Whether to use the portable twin of the vector code, whatever the processor has.
PORTABLE = is_on("AGC_PORTABLE")

# LLVM's names for the shuffle instructions. The first makes 32 look-ups at once, and the others 16.
AVX2 = "llvm.x86.avx2.pshuf.b"
_SSSE3 = "llvm.x86.ssse3.pshuf.b.128"
_NEON = "llvm.aarch64.neon.tbl1.v16i8"

_NAME_WITHOUT_AVX = "nocona"  # some virtual machines give this name, and numba then uses no AVX
# LLVM 15, which numba 0.61 brings, compiles our GFNI instructions into code that gives wrong products.
_LEAST_LLVM_FOR_GFNI = 20
_SETTINGS_FILE = ".numba_config.yaml"  # numba looks for it in the current directory


def numba_settings() -> dict[str, object]:
    """Return the settings that numba would read, without importing it. The environment overrides the file."""
    settings: dict[str, object] = {}
    if os.path.isfile(_SETTINGS_FILE):
        # Without PyYAML numba ignores the file, and it reports a faulty one itself.
        with suppress(Exception), open(_SETTINGS_FILE) as file:
            settings = {name.upper(): value for name, value in import_module("yaml").safe_load(file).items()}
    return settings | {
        name.removeprefix("NUMBA_"): os.environ[name] for name in os.environ if name.startswith("NUMBA_")
    }


def _name(settings: Mapping[str, object]) -> str:
    return str(settings.get("CPU_NAME") or binding.get_host_cpu_name())


def _all_features(settings: Mapping[str, object]) -> str:
    if settings.get("CPU_FEATURES") is not None:
        return str(settings["CPU_FEATURES"])
    if str(settings.get("CPU_NAME")).lower() == "generic":
        return ""
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on some systems
        return ""


def usable_features(settings: Mapping[str, object]) -> set[str]:
    """Return the features that vector code may use under these settings of numba, as LLVM writes them."""
    if PORTABLE:
        return set()
    if platform.machine().lower() in ("aarch64", "arm64"):
        return {"+neon"}  # they all have it, even one that LLVM knows only as "generic"
    has_avx = settings.get("ENABLE_AVX", _name(settings) != _NAME_WITHOUT_AVX) not in (False, "0")
    features = {feature for feature in _all_features(settings).split(",") if has_avx or not feature.startswith("+avx")}
    return features if binding.llvm_version_info[0] >= _LEAST_LLVM_FOR_GFNI else features - {"+gfni"}


_settings = numba_settings()
FEATURES = usable_features(_settings)
_SHUFFLES = {"+neon": _NEON, "+avx2": AVX2, "+ssse3": _SSSE3}  # the best first
SHUFFLE = next((shuffle for feature, shuffle in _SHUFFLES.items() if feature in FEATURES), None)

# numba's settings that change its machine code, besides the processor's name and features.
_SETTINGS = ("BOUNDSCHECK", "ENABLE_AVX", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO")

# Everything about this machine and its settings on which machine code depends.
TARGET = " ".join(
    [
        binding.get_process_triple(),
        f"LLVM {binding.llvm_version_info}",
        _name(_settings),
        _all_features(_settings),
        f"portable={PORTABLE}",
        *(f"{name}={_settings.get(name, '')}" for name in _SETTINGS),
    ]
)
