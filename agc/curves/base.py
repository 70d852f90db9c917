"""What a curve's file supplies. Everything else is derived from it by geometry/."""

from collections.abc import Sequence
from typing import Any, ClassVar

from agc.geometry.presentation import INFINITE, Presentation, monomial_values

__all__ = ["INFINITE", "Curve", "monomial_values", "solutions"]


class Curve(Presentation):
    summary: ClassVar[str]
    parameters: ClassVar[dict[str, type]]  # int or str
    examples: ClassVar[Sequence[str]]  # code names, for the family's table

    def alternatives(self) -> list["Curve"]:
        """The curve with each base point that a code may choose from."""
        return [self]


def solutions(left: Any, right: Any) -> Any:
    """The index pairs (i, j) with left[i] = right[j]: the points of a curve whose variables separate."""
    import numpy as np

    return np.argwhere(np.asarray(left)[:, None] == np.asarray(right))
