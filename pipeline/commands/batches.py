"""Many tasks at once, in a pool of processes."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Self, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_WORKERS = 61  # as in Python's own pool on Windows; each holds a whole log in memory


def _pool() -> ProcessPoolExecutor:
    """Spawned on every system, as on Windows. A worker gets our `sys.path`, and so our code."""
    return ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn"))


def aside(work: Callable[[Task], Result], task: Task) -> Callable[[], Result | None]:
    """Start a task in another process. What is returned waits for its result; None if it failed."""
    pool = _pool()
    future = pool.submit(work, task)
    pool.shutdown(wait=False)
    return lambda: None if future.exception() else future.result()


class Workers:
    """A process for each core, kept from one set of tasks to the next, as each is slow to start.

    A pool fails all of its tasks when one process dies, so each process is a pool of its own.
    """

    def __init__(self, *, parallel: bool = True) -> None:
        self._parallel = parallel
        self._idle: list[ProcessPoolExecutor] = []
        self._running: dict[Future[Any], tuple[int, ProcessPoolExecutor]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for pool in [*self._idle, *(pool for _, pool in self._running.values())]:
            pool.shutdown(cancel_futures=True)

    def run(
        self, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Result | None]]:
        """Each task's number and result, as it ends; None if its process died."""
        if len(tasks) == 1 or not self._parallel:
            yield from enumerate(map(work, tasks))
            return
        most, running = min(os.cpu_count() or 1, _MOST_WORKERS), self._running
        waiting = deque(enumerate(tasks))
        while waiting or running:
            while waiting and len(running) < most:
                number, task = waiting[0]
                pool = self._idle.pop() if self._idle else _pool()
                try:
                    running[pool.submit(work, task)] = number, pool
                except BrokenProcessPool:  # its process has died, and a new one takes the task
                    pool.shutdown()
                else:
                    waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, pool = running.pop(future)
                self._idle.append(pool)
                yield number, None if future.exception() else future.result()


def in_pool(
    work: Callable[[Task], Result], tasks: Sequence[Task]
) -> Iterator[tuple[int, Result | None]]:
    """One set of tasks, as `Workers.run` does them."""
    with Workers() as workers:
        yield from workers.run(work, tasks)
