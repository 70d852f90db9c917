"""What must be added to some columns of the matrix to make them codewords. Over GF(256) adding is xor."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from agc.support.arrays import Bytes, Integers, Symbols


class Corrections(Protocol):
    columns: range

    def apply(self, row: int, first_column: int, data: Bytes) -> None:
        """Correct `data`, which is the row from this column on. It may reach past these columns on either side."""


class OfRows:
    """The same few rows in every column, as erasures give them."""

    def __init__(self, columns: range, rows: Integers, values: Symbols) -> None:
        """`values` is [i, column] for rows[i]."""
        self.columns = columns
        self._number_of_row = np.full(rows.max(initial=0) + 1, -1, np.int32)
        self._number_of_row[rows] = np.arange(len(rows))
        self._values = values

    def apply(self, row: int, first_column: int, data: Bytes) -> None:
        start = max(first_column, self.columns.start)
        end = min(first_column + len(data), self.columns.stop)
        if start < end and row < len(self._number_of_row) and (number := self._number_of_row[row]) >= 0:
            values = self._values[number, start - self.columns.start : end - self.columns.start]
            data[start - first_column : end - first_column] ^= values


class Scattered:
    """Single symbols anywhere, at three bytes each."""

    def __init__(self, columns: range, row_count: int, rows: Integers, offsets: Integers, values: Symbols) -> None:
        """values[i] belongs in rows[i], offsets[i] columns after the first."""
        self.columns = columns
        order = np.argsort(rows.astype(np.uint16), kind="stable")  # narrow keys sort in linear time
        self._first_of_row = np.append(0, np.cumsum(np.bincount(rows, minlength=row_count))).astype(np.int32)
        self._offsets = offsets.astype(np.uint16)[order]
        self._values = values[order]

    def apply(self, row: int, first_column: int, data: Bytes) -> None:
        of_row = slice(self._first_of_row[row], self._first_of_row[row + 1])
        places = self._offsets[of_row].astype(np.int64) + (self.columns.start - first_column)
        values = self._values[of_row]
        if self.columns.start < first_column or self.columns.stop > first_column + len(data):
            is_inside = (places >= 0) & (places < len(data))
            places, values = places[is_inside], values[is_inside]
        data[places] ^= values
