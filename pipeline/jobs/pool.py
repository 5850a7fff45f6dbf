"""Many tasks at once, in a pool of processes."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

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


def in_pool(
    work: Callable[[Task], Result], tasks: Sequence[Task]
) -> Iterator[tuple[int, Result | None]]:
    """Each task's number and result, as it ends; None if its process died.

    A pool fails all of its tasks when one process dies, so each process is a pool of its own.
    """
    if len(tasks) == 1:
        yield 0, work(tasks[0])
        return
    workers = min(len(tasks), os.cpu_count() or 1, _MOST_WORKERS)
    waiting = deque(enumerate(tasks))
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Result], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                number, task = waiting[0]
                pool = idle.pop() if idle else _pool()
                try:
                    running[pool.submit(work, task)] = number, pool
                except BrokenProcessPool:  # its process has died, and a new one takes the task
                    pool.shutdown()
                else:
                    waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, pool = running.pop(future)
                idle.append(pool)
                yield number, None if future.exception() else future.result()
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(cancel_futures=True)
