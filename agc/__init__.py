"""Algebraic error-correcting codes. Start with `agc.code("hermitian:q=4,m=37")`."""

from typing import TYPE_CHECKING

from agc.support import moved_modules
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.codes.base import Code

__all__ = ["AgcError", "code"]
__version__ = "1.0.0"

moved_modules.install()


def code(name: str | None = None) -> "Code":
    """The code of this name, or the default code. Raises AgcError, a ValueError, if there is none."""
    from agc.codes import names, registry

    return registry.code(names.DEFAULT_CODE if name is None else name)
