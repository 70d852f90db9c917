"""Several words make one here, each of its own code and at its own positions. Distances and radii count symbols."""

from __future__ import annotations

from typing import TYPE_CHECKING

from agc.codes.base import Code
from agc.decoders.structures import BlockStructure, LinearStructure
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.encoders.systematic import Systematic


class Blocks(Code):
    """Unlike the rows of an interleaved word, blocks may differ in length. The caller sets its name."""

    def __init__(self, blocks: dict[Code, list[list[int]]]) -> None:
        """`blocks` has the rising positions of each block, by its code. All the codes are over one field."""
        self.blocks = blocks
        self.field_spec = next(iter(blocks)).field_spec
        self.n = sum(code.n * len(positions) for code, positions in blocks.items())
        self.k = sum(code.k * len(positions) for code, positions in blocks.items())
        self.designed_distance = min(code.designed_distance for code in blocks)
        self.distance_bound = min(code.distance_bound for code in blocks)

    def structures(self) -> list[object]:
        linear = [LinearStructure()] if all(code.has(LinearStructure) for code in self.blocks) else []
        return [BlockStructure(dict(self.blocks.items())), *linear]

    @lazy
    def systematic(self) -> Systematic:
        import numpy as np

        from agc.encoders.derived import ByBlocks

        return ByBlocks(self.n, [(code.systematic, np.array(positions)) for code, positions in self.blocks.items()])

    @property
    def exact_distance(self) -> int | None:
        """A word may be 0 in all blocks but one."""
        is_exact = any(code.exact_distance == self.distance_bound for code in self.blocks)
        return self.distance_bound if is_exact else None

    @property
    def log10_miscorrection(self) -> float:
        """Every block must decode."""
        return sum(code.log10_miscorrection * len(positions) for code, positions in self.blocks.items())

    def facts(self) -> dict[str, str]:
        lines = [
            f"{len(positions)} x {code.name}: [{code.n}, {code.k}], radius {code.radius}"
            for code, positions in self.blocks.items()
        ]
        return {"blocks": "\n".join(lines)}

    def figures(self) -> dict[str, object]:
        return {"blocks": [[code.n, code.k] for code, positions in self.blocks.items() for _ in positions]}
