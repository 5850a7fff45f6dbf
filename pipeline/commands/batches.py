"""Many tasks at once, in a pool of processes. No failure of one stops the rest."""

import functools
import itertools
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

from fits.messages import Code, Message, Refusal, Voice
from pipeline.commands.process import spare_the_collector

Task = TypeVar("Task")
Result = TypeVar("Result")

# Told what has ended, how many things have, and how many there are.
Progress = Callable[[str, int, int], None]

_MOST_WORKERS = 61  # as in Python's own pool on Windows; each holds a whole log in memory


class OfBatch(Code):
    DIED = "its process died, perhaps for want of memory.", "Reduce it by itself."
    UNEXPECTED = "{kind}: {error}"


@dataclass(frozen=True)
class FailedRun:
    source: str
    error: Message
    verdict = "failed"

    def json(self, voice: Voice) -> dict[str, Any]:
        return {"source": self.source, "error": self.error.worded(voice)}


class RunToDo(Protocol):
    def failure(self, cause: Message) -> FailedRun: ...


Run = TypeVar("Run", bound=RunToDo)


def _pool() -> ProcessPoolExecutor:
    """Spawned on every system, as on Windows. A worker gets our `sys.path`, and so our code."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), spare_the_collector)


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
        if not self._parallel or (len(tasks) == 1 and not self._idle):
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

    def run_all(self, jobs: Sequence[Callable[[], object]]) -> None:
        """For jobs that must not fail. One that does is done again here, to show its error."""
        for number, is_done in self.run(_do, jobs):
            if not is_done:
                jobs[number]()

    def run_batch(
        self,
        work: Callable[[Run], Result],
        tasks: Sequence[Run],
        on_end: Callable[[Result | FailedRun], None],
    ) -> list[Result | FailedRun]:
        """Each run's result or its failure, in the order of the tasks."""
        ended: dict[int, Result | FailedRun] = {}
        for number, result in self.run(functools.partial(_attempt, work), tasks):
            ended[number] = result or tasks[number].failure(OfBatch.DIED())
            on_end(ended[number])
        return [ended[number] for number in range(len(tasks))]


def counting(progress: Progress | None, total: int) -> Callable[[Any], None]:
    """Tells the `progress` of each run that ends."""
    ended = itertools.count(1)
    return lambda run: (
        progress(f"{run.source}: {run.verdict}", next(ended), total) if progress else None
    )


def _do(job: Callable[[], object]) -> bool:
    job()
    return True


def _attempt(work: Callable[[Run], Result], task: Run) -> Result | FailedRun:
    try:
        return work(task)
    except Refusal as error:
        return task.failure(error.message)
    except Exception as error:  # one strange file must not cost a night's batch
        return task.failure(OfBatch.UNEXPECTED(kind=type(error).__name__, error=str(error)))
