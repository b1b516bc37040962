"""A column of short cells as one array of bytes, which spares making a string of each."""

from collections.abc import Iterable, Iterator, Sequence
from typing import overload

import numpy as np
from numpy.typing import NDArray

WIDEST_PACKED = 64


class Packed(Sequence[str]):
    def __init__(self, codes: NDArray[np.uint8], starts: NDArray[np.intp], lengths: NDArray[np.intp]) -> None:
        """`codes` is UTF-8 with no zero byte, followed by `WIDEST_PACKED` bytes of padding."""
        width = max(int(lengths.max()), 3)  # Room for "nan".
        self.matrix: NDArray[np.uint8] = np.lib.stride_tricks.sliding_window_view(codes, width)[starts]
        """A row for each cell, filled up with zeros."""
        for place in range(int(lengths.min()), width):
            self.matrix[:, place] *= lengths > place
        self.strings = self.matrix.view(f"S{width}")[:, 0]

    def __len__(self) -> int:
        return len(self.matrix)

    def __iter__(self) -> Iterator[str]:
        return map(bytes.decode, self.strings.tolist())

    @overload
    def __getitem__(self, where: int) -> str: ...
    @overload
    def __getitem__(self, where: slice) -> list[str]: ...
    def __getitem__(self, where: int | slice) -> str | list[str]:
        if isinstance(where, slice):
            return [cell.decode() for cell in self.strings[where].tolist()]
        return bytes(self.strings[where]).decode()


def cut(raw: bytes, separator: int, width: int, wanted: Iterable[int]) -> dict[int, Sequence[str]]:
    """The wanted columns of lines that each have `width` cells."""
    codes = np.frombuffer(raw + bytes(WIDEST_PACKED), np.uint8)
    bounds = np.concatenate([[-1], np.flatnonzero((codes == separator) | (codes == ord("\n")))])
    columns: dict[int, Sequence[str]] = {}
    for index in wanted:
        starts, ends = bounds[index:-1:width] + 1, bounds[index + 1 :: width]
        if (lengths := ends - starts).max() <= WIDEST_PACKED:
            columns[index] = Packed(codes, starts, lengths)
        else:
            columns[index] = [raw[start:end].decode() for start, end in zip(starts, ends, strict=True)]
    return columns
