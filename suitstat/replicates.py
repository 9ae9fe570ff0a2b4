"""Seeded replicates that give the same answer in one process, in several, or on a cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain
from typing import Any, TypeVar

import joblib
import numpy as np
import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be loaded before its threads can be limited.
from rich.console import Console
from rich.progress import Progress
from threadpoolctl import ThreadpoolController

from suitstat.errors import InputError, require_within
from suitstat.processes import can_fork, forked

T = TypeVar("T")
MAX_REPLICATES = 100_000
SECONDS_WORTH_SHARING = 0.6
_CONNECT_SECONDS = 15
Batch = tuple[np.random.SeedSequence, int]


@dataclass(frozen=True)
class Replication:
    """Replicates are cut into batches with a seed each. The cut never depends on who runs them."""

    replicates: int = 1000
    seed: int = 0
    jobs: int = 1
    scheduler: str | None = None
    progress: bool = False
    stream: int = 0  # another stream gives further replicates from the same seed

    def __post_init__(self) -> None:
        if not 0 <= self.replicates <= MAX_REPLICATES:
            raise InputError(f"replicates must be from 0 to {MAX_REPLICATES:,}, not {self.replicates}.")
        require_within("seed", self.seed, 0)
        if self.jobs == 0 or self.jobs < -1:
            raise InputError(f"jobs must be a number of processes, or -1 for all cores, not {self.jobs}.")

    @property
    def settings(self) -> dict[str, int]:
        return {"seed": self.seed, "replicates": self.replicates}

    def run(self, work: Callable[[np.random.Generator, int], T], label: str, batch: int = 50) -> list[T]:
        """What ``work(rng, count)`` returns for each batch, in order."""
        counts = [min(batch, self.replicates - start) for start in range(0, self.replicates, batch)]
        root = np.random.SeedSequence([self.seed, self.stream] if self.stream else self.seed)
        batches = list(zip(root.spawn(len(counts)), counts, strict=True))
        console = Console(stderr=True)
        results = []
        with ExitStack() as stack:
            found = self._results(work, batches, stack)  # before the bar, whose thread would forbid a fork
            hidden = not (self.progress and console.is_terminal)
            bar = stack.enter_context(Progress(console=console, transient=True, disable=hidden))
            task = bar.add_task(label, total=self.replicates)
            for count, result in zip(counts, found, strict=True):
                results.append(result)
                bar.advance(task, count)
                # A log file cannot hold a bar, so it gets a line at each quarter of a long run.
                slow = self.progress and not console.is_terminal and (bar.tasks[0].elapsed or 0) > 5
                if slow and len(results) % max(len(counts) // 4, 1) == 0:
                    console.print(f"{label}: {bar.tasks[0].percentage:.0f}%", markup=False)
        return results

    def each(self, work: Callable[[Any], T], cases: Sequence[Any]) -> list[T]:
        """Work that needs no seed, shared among processes."""
        with ExitStack() as stack:
            return list(self._shared([partial(run_one, work, case) for case in cases], stack))

    def _results(
        self, work: Callable[[np.random.Generator, int], T], batches: Sequence[Batch], stack: ExitStack
    ) -> Iterator[T]:
        """The first batch shows whether the rest are worth starting processes for."""
        if self.scheduler:
            return _on_cluster(work, batches, self.scheduler)
        tasks, start = [partial(_run_batch, work, batch) for batch in batches], time.perf_counter()
        first = [task() for task in tasks[:1]]
        is_short = (time.perf_counter() - start) * (len(tasks) - 1) < SECONDS_WORTH_SHARING
        return chain(first, (task() for task in tasks[1:]) if is_short else self._shared(tasks[1:], stack))

    def _shared(self, tasks: Sequence[Callable[[], T]], stack: ExitStack) -> Iterator[T]:
        if can_fork(self.jobs):
            return stack.enter_context(forked(tasks, self.jobs))
        run = joblib.Parallel(self.jobs, return_as="generator", max_nbytes=None)
        return iter(run(joblib.delayed(task)() for task in tasks))


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Sums split over threads round differently, and our matrices are too small to gain from them."""
    limit: AbstractContextManager[object] = _threads().limit(limits=1)
    return limit


def run_one(work: Callable[..., T], *arguments: Any) -> T:
    with one_thread():
        return work(*arguments)


def _run_batch(work: Callable[[np.random.Generator, int], T], batch: Batch) -> T:
    return run_one(work, np.random.default_rng(batch[0]), batch[1])


def _on_cluster(work: Callable[[np.random.Generator, int], T], batches: Sequence[Batch], address: str) -> Iterator[T]:
    try:
        import distributed
    except ImportError as error:
        raise InputError('A scheduler needs Dask. Install it with: pip install ".[dask]"') from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Check the address, and that it runs.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=4 * _CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(f"The Dask scheduler at {address} has no workers. Start some.") from error
        # Held as a task and not scattered, so that the scheduler can restore it if a worker dies.
        shared: Any = client.submit(_holder(work), pure=False)
        futures = [client.submit(_run_batch, shared, batch, pure=False) for batch in batches]
        yield from (future.result() for future in futures)


def _holder(value: T) -> Callable[[], T]:
    return lambda: value
