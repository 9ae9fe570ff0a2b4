"""Work shared among copies of this process. A copy starts at once, where a new process takes seconds to import.

Only Linux can copy a process safely, and only one that has a single thread. Elsewhere ``can_fork`` is false.
"""

import ctypes
import multiprocessing
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

import joblib

T = TypeVar("T")
_inherited: list[Sequence[Callable[[], Any]]] = []  # a copy finds its tasks here, so they need not be pickled


def can_fork(jobs: int) -> bool:
    is_free = not multiprocessing.current_process().daemon and threading.active_count() == 1
    return sys.platform == "linux" and is_free and joblib.effective_n_jobs(jobs or 1) > 1


def release_memory() -> None:
    """Memory that was freed would otherwise stay with the process, and each copy of it would pay for that again."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)


def _run_inherited(number: int) -> Any:
    return _inherited[-1][number]()


@contextmanager
def forked(tasks: Sequence[Callable[[], T]], jobs: int) -> Iterator[Iterator[T]]:
    """The results, in order. If processes cannot be copied, this one does the work."""
    if len(tasks) < 2 or not can_fork(jobs):
        yield (task() for task in tasks)
        return
    release_memory()
    _inherited.append(tasks)
    pool = ProcessPoolExecutor(min(joblib.effective_n_jobs(jobs), len(tasks)), multiprocessing.get_context("fork"))
    try:
        yield pool.map(_run_inherited, range(len(tasks)))
    finally:
        pool.shutdown(cancel_futures=True)
        _inherited.pop()


class Background(ExitStack):
    """Tasks that run beside the caller. Any that are left when the block ends are stopped."""

    def __init__(self, jobs: int) -> None:
        super().__init__()
        self._jobs = jobs

    def start(self, task: Callable[[], T]) -> Callable[[], T]:
        """Returns the function that waits for the result. Without a fork, that function does the work."""
        if not can_fork(self._jobs):
            return cache(task)
        release_memory()
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=_send_outcome, args=(task, sender))
        process.start()
        sender.close()
        for step in (process.join, process.terminate, receiver.close):
            self.callback(step)

        @cache
        def result() -> Any:
            try:
                value, error = receiver.recv()
            except EOFError:
                raise MemoryError("a worker process was stopped. Try --jobs 1, which needs less memory") from None
            if error is not None:
                raise error
            return value

        return result


def _send_outcome(task: Callable[[], Any], sender: Any) -> None:
    try:
        sender.send((task(), None))
    except KeyboardInterrupt:
        pass  # the parent has it too
    except Exception as error:
        error.add_note(traceback.format_exc())  # a traceback is not sent with its error
        sender.send((None, error))
