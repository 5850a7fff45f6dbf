"""Many tasks at once, in a pool of processes."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_WORKERS = 61  # Windows allows no more


def _pool(workers: int) -> ProcessPoolExecutor:
    """Spawned on every system, as on Windows. A worker gets our `sys.path`, and so our code."""
    return ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))


def aside(work: Callable[[Task], Result], task: Task) -> Callable[[], Result | None]:
    """Start a task in another process. What is returned waits for its result; None if it failed."""
    pool = _pool(1)
    future = pool.submit(work, task)
    pool.shutdown(wait=False)
    return lambda: None if future.exception() else future.result()


def in_pool(
    work: Callable[[Task], Result], tasks: Sequence[Task]
) -> Iterator[tuple[int, Result | None]]:
    """Each task's number and result, as it ends; None if its process died."""
    workers = min(len(tasks), os.cpu_count() or 1, _MOST_WORKERS)
    if workers == 1:
        yield from enumerate(map(work, tasks))
        return
    pool = _pool(workers)
    try:
        numbers = {pool.submit(work, task): number for number, task in enumerate(tasks)}
        for future in as_completed(numbers):
            yield numbers[future], None if future.exception() else future.result()
    finally:
        pool.shutdown(cancel_futures=True)
