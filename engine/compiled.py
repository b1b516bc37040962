"""The one way that kernels are compiled."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import ParamSpec, TypeVar, cast

import numba
from numba.extending import is_jitted

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile with Numba on first use, and keep the machine code on disk.

    There is no fast-math, since reordered arithmetic would let batching change an answer.
    """
    # Numba watches only the kernel's own file, yet builds in the kernels that it calls. It names the
    # cache after the function, so a digest in the name retires machine code that has gone stale.
    function.__qualname__ += f"_{_digest_of_imported_kernels(function.__module__)}"
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    return cast(Callable[Arguments, Result], compiled)


@cache
def _digest_of_imported_kernels(module_name: str) -> str:
    digest = hashlib.blake2b(digest_size=4)
    for name in sorted(_kernel_modules_in(sys.modules[module_name]) - {module_name}):
        source = inspect.getsource(sys.modules[name])
        digest.update((source + _digest_of_imported_kernels(name)).encode())
    return digest.hexdigest()


def _kernel_modules_in(module: ModuleType) -> set[str]:
    """Where the kernels that a module can name are defined, whether it imports them or their module."""
    members = list(vars(module).values())
    for member in vars(module).values():
        if isinstance(member, ModuleType) and member.__name__.startswith("engine."):
            members += vars(member).values()
    return {member.__module__ for member in members if is_jitted(member)}
