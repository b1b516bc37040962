"""Sobol's evenly spread points in the unit cube, for simulations that need no random numbers.

SciPy has them too, but importing `scipy.stats` would slow the start of every process.
"""

import numpy as np

from engine.core.series import Floats

# For each dimension after the first: a primitive polynomial's coefficients as bits, and its first direction
# numbers. They are those of Joe and Kuo (2008), as SciPy uses them.
_DIRECTIONS = (
    (0b11, (1,)),
    (0b111, (1, 3)),
    (0b1011, (1, 3, 1)),
    (0b1101, (1, 1, 1)),
    (0b10011, (1, 1, 3, 3)),
    (0b11001, (1, 3, 5, 13)),
)


def sobol_points(bits: int) -> Floats:
    """The first `2 ** bits` points in seven dimensions, each at the centre of its cell: (7, points)."""
    later = [_direction_numbers(polynomial, first, bits) for polynomial, first in _DIRECTIONS]
    numbers = np.array([[1] * bits, *later])
    cells = np.zeros((len(numbers), 1), dtype=np.int64)
    for bit in range(bits):
        cells = np.hstack((cells, cells[:, ::-1] ^ (numbers[:, [bit]] << (bits - 1 - bit))))
    return (cells + 0.5) / (1 << bits)


def _direction_numbers(polynomial: int, first: tuple[int, ...], count: int) -> list[int]:
    numbers, degree = list(first), len(first)
    while len(numbers) < count:
        following = numbers[-degree]
        for back in range(1, degree + 1):
            if polynomial >> (degree - back) & 1:
                following ^= numbers[-back] << back
        numbers.append(following)
    return numbers[:count]
