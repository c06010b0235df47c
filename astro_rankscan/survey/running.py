"""Run jobs side by side, on threads or on Dask, and hand back their outcomes in order."""

import contextlib
import math
import os
import socket
import threading
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from ..options import Options
from .folder import RunFolder
from .jobs import Job, run_jobs
from .outcome import Outcome
from .parts import SMALL_FILE

_GROWTH, _MOST_FILES = 8, 200  # a bundle has one in so many of the small files so far, and no more
_AHEAD = 3  # bundles for each worker that are under way or waiting; this bounds the memory
_PATIENCE = 0.5  # seconds, after which a cluster is asked for its size again
_heard = threading.local()


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


class _Overhearing:
    """Stands in for `warnings.showwarning`, and notes what is said while a job runs."""

    def __init__(self) -> None:
        self._show = warnings.showwarning

    def __call__(self, message: Any, *where: Any, **more: Any) -> None:
        getattr(_heard, "messages", []).append(str(message))
        self._show(message, *where, **more)


class _Task:
    """Jobs as one opaque callable, which Dask does not take apart in search of futures."""

    def __init__(self, jobs: list[Job], options: Options) -> None:
        self.jobs, self.options, self.caller = [job.portable() for job in jobs], options, _process()

    def __call__(self) -> list[Outcome]:
        if self.caller != _process() and not isinstance(warnings.showwarning, _Overhearing):
            warnings.showwarning = _Overhearing()
        _heard.messages = []
        outcomes = run_jobs(self.jobs, self.options)
        for message in vars(_heard).pop("messages"):
            outcomes[0].account.note(message)
        return outcomes


class _Bundle(NamedTuple):
    """Jobs that go to one worker, and what must stay open until they are done."""

    jobs: list[Job]
    keep: contextlib.ExitStack


def _bundles(jobs: Iterable[tuple[Job, contextlib.ExitStack]]) -> Iterator[_Bundle]:
    """Yield each job alone, but small files in growing numbers, so that all workers get some."""
    small, size, count = list[Job](), 0.0, 0
    for job, keep in jobs:
        own = getattr(job.part, "size", math.inf)
        if small and (size + own > SMALL_FILE or len(small) > min(count // _GROWTH, _MOST_FILES)):
            yield _Bundle(small, contextlib.ExitStack())
            small, size = [], 0.0
        if own > SMALL_FILE:
            yield _Bundle([job], keep)
        else:
            small, size, count = [*small, job], size + own, count + 1
    if small:
        yield _Bundle(small, contextlib.ExitStack())


class Runner:
    """Threads, or a Dask client whose workers may come and go."""

    def __init__(
        self, options: Options, workers: int, client: Any, folder: RunFolder | None
    ) -> None:
        self._options, self._workers, self._client, self._folder = options, workers, client, folder
        self._threads, self._asked = 0, -_PATIENCE

    def _room(self) -> int:
        """Return how many bundles may be under way or waiting."""
        if self._client is not None and time.monotonic() - self._asked >= _PATIENCE:
            self._threads, self._asked = sum(self._client.nthreads().values()), time.monotonic()
        return _AHEAD * max(self._threads, self._workers)

    def _undone(self, jobs: list[Job]) -> list[Job]:
        return [job for job in jobs if not (self._folder and self._folder.has(job.key))]

    def _submit(self, jobs: list[Job], pool: ThreadPoolExecutor) -> Any:
        if not jobs:
            return None
        if self._client is None:
            return pool.submit(run_jobs, jobs, self._options)
        return self._client.submit(_Task(jobs, self._options), pure=False)

    def _outcomes(self, jobs: list[Job], future: Any) -> list[Outcome] | None:
        """Return each job's outcome, and keep the new ones; None if they are not ready soon."""
        try:
            fresh = [] if future is None else future.result(_PATIENCE)
        except TimeoutError:
            if not future.done():
                return None
            fresh = future.result()
        if self._folder is None:
            return fresh
        known = dict(zip((job.key for job in self._undone(jobs)), fresh, strict=True))
        for key, outcome in known.items():
            self._folder.add(key, outcome)
        return [known.get(job.key) or self._folder.load(job.key) for job in jobs]

    def outcomes(
        self, jobs: Iterable[tuple[Job, contextlib.ExitStack]]
    ) -> Iterator[tuple[Job, Outcome]]:
        """Yield each job with its outcome. Each input is closed after its last job."""
        waiting: deque[tuple[_Bundle, Any]] = deque()
        opened: list[contextlib.ExitStack] = []
        pool, bundles = ThreadPoolExecutor(self._workers), _bundles(jobs)
        try:
            while True:
                while len(waiting) < self._room() and (bundle := next(bundles, None)):
                    opened += [bundle.keep] * (bundle.keep not in opened[-1:])
                    waiting.append((bundle, self._submit(self._undone(bundle.jobs), pool)))
                if not waiting:
                    return
                bundle, future = waiting[0]
                while opened[0] is not bundle.keep:
                    opened.pop(0).close()
                if (outcomes := self._outcomes(bundle.jobs, future)) is not None:
                    waiting.popleft()
                    yield from zip(bundle.jobs, outcomes, strict=True)
                if self._folder:
                    self._folder.save_if_due()
        finally:
            # Compiled code cannot be interrupted, so the threads are left to end by themselves.
            pool.shutdown(wait=False, cancel_futures=True)
            for bundle, future in waiting:
                if future is not None:
                    self._rescue(bundle.jobs, future)
            for keep in opened:
                keep.close()

    def _rescue(self, jobs: list[Job], future: Any) -> None:
        """Keep what some jobs have finished ahead of their turn, or else cancel them."""
        if self._folder and self._client is None and future.done() and not future.cancelled():
            if future.exception() is None:
                self._outcomes(jobs, future)
        else:
            future.cancel()
