"""Keeping OpenBLAS to one thread while our own threads use the cores.

Left alone, each of our threads would start OpenBLAS's, which then wait for each other. Other BLAS
libraries arrange this themselves, and for them nothing is done. Nor is it for a numpy without BLAS:
scipy's products then run one at a time, and need their own threads to use the cores.
"""

from __future__ import annotations

import ctypes
import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.linalg import _umath_linalg

_lock = threading.Lock()
_earlier_counts: list[int] = []


@cache
def _controls() -> tuple[Any, Any] | None:
    """The functions that get and set the number of threads of numpy's OpenBLAS."""
    # A module linked to OpenBLAS usually passes its symbols on; if not, try the library that
    # numpy's wheel bundles. Builds differ in the prefix and the suffix of the symbols.
    bundled = (Path(np.__file__).parent.parent / "numpy.libs").glob("*openblas*")
    for path in [_umath_linalg.__file__, *bundled]:
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_")):
            with suppress(OSError, AttributeError):
                library = ctypes.CDLL(str(path))
                return (
                    getattr(library, f"{prefix}openblas_get_num_threads{suffix}"),
                    getattr(library, f"{prefix}openblas_set_num_threads{suffix}"),
                )
    return None


@contextmanager
def blas_threads(most: int) -> Iterator[None]:
    """Limit OpenBLAS's threads for a while. Of overlapping jobs, the last to end restores them."""
    controls = _controls()
    if controls is None:
        yield
        return
    get_threads, set_threads = controls
    with _lock:
        _earlier_counts.append(get_threads())
        set_threads(min(most, _earlier_counts[-1]))
    try:
        yield
    finally:
        with _lock:
            set_threads(_earlier_counts.pop())
