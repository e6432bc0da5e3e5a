"""How the process uses threads and memory."""

import atexit
import ctypes
import functools
import gc
import os
import platform
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_POLARS_MEMORY = "dirty_decay_ms:3000,muzzy_decay_ms:0,narenas:1"


def tune_process() -> None:
    """Call this before NumPy and polars are loaded."""
    # The matrices are small. More threads would only wait for each other, and change the rounding.
    # Once NumPy is loaded this would reach only the helpers, which must round as this process does.
    if "numpy" not in sys.modules:
        for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
            os.environ.setdefault(name, "1")
    tune_memory()


def tune_memory() -> None:
    # Memory that is handed back at once must be faulted in again for the next array, which took a
    # fifth of a large run.
    os.environ.setdefault("_RJEM_MALLOC_CONF", _POLARS_MEMORY)
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Each full collection walks all of SciPy and matplotlib, and the large arrays have no cycles.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # A thread that comes back from NumPy or polars waits this long for one that runs Python.
    sys.setswitchinterval(0.001)
    if libc := _glibc():
        libc.mallopt(_M_ARENA_MAX, 1)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 256 << 20)


def release_memory() -> None:
    """Hand back what NumPy has freed, before work that is done by other allocators."""
    if libc := _glibc():
        libc.malloc_trim(0)


@functools.cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
