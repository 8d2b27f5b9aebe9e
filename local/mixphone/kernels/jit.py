"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from mixphone.portability.platforms import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache() -> str:
    """numba misses a change to a callee in another file, so the folder is named for them all."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = hashlib.sha256(sources + repr(_CONFIG.BOUNDSCHECK).encode()).hexdigest()[:16]
    return str(Path(_CONFIG.CACHE_DIR or cache_folder("kernels")) / name)


_CONFIG: Any = numba.config
_CACHE = _cache()


def kernel(function: Function) -> Function:
    """An entry point: cached on disk, and free of the interpreter lock, so threads scale."""
    theirs, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, _CACHE
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        _CONFIG.CACHE_DIR = theirs


def inner(function: Function) -> Function:
    """A part of a hot loop. It may not allocate, and so it counts no references to arrays."""
    options: dict[str, Any] = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
