"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile with Numba on first use, and keep the machine code on disk.

    There is no fast-math, since reordered arithmetic would let batching change an answer. Numba checks
    only the kernel's own file for changes: after editing a kernel that another file calls, delete the
    `__pycache__` folders under `engine`.
    """
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    return cast(Callable[Arguments, Result], compiled)
