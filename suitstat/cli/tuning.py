"""Settings of the whole process that suit one short run. The library leaves them alone."""

import contextlib
import ctypes
import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_process() -> None:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # the matrices are small, and threads only slow them
    gc.set_threshold(100_000, 20, 100)  # imports and figures make many objects that last
    if sys.platform == "linux":
        # glibc hands each large array back to the system, only to ask for it again.
        with contextlib.suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
