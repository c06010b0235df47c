"""Give parts to an executor, of threads or of Dask, and hand them back scanned and in order."""

import functools
import os
import socket
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

from ..options import Options, check_count
from .jobs import scan_parts
from .outcome import Jobs
from .parts import SMALL_FILE, Part

_GROWTH, _MOST_FILES = 8, 200  # a bundle has one in so many of the parts so far, and no more
_AHEAD = 3  # bundles for each worker that are under way or waiting; this bounds the memory
_PATIENCE = 0.5  # seconds, after which a cluster is asked for its size again
_heard, _show = threading.local(), warnings.showwarning


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def count_workers(workers: int | None) -> int:
    """Return the number of threads that this option asks for."""
    return usable_cores() if workers is None else check_count(workers, "workers")


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _overhear(message: Any, *where: Any, **more: Any) -> None:
    getattr(_heard, "messages", []).append(str(message))
    _show(message, *where, **more)


def _reporting(caller: object, work: Any, *arguments: Any) -> Jobs:
    """Do some work on a cluster, and send its warnings home with its first outcome."""
    if caller != _process():
        warnings.showwarning = _overhear  # `catch_warnings` would mix up the worker's threads
    _heard.messages = []
    outcomes = work(*arguments)
    next(iter(outcomes.values())).account.note(_heard.messages)
    return outcomes


class _Cluster(Executor):
    """A Dask client, whose workers may come and go. It counts as at least so many ``workers``."""

    def __init__(self, client: Any, workers: int) -> None:
        self._client, self._least, self._threads, self._due = client, workers, 0, 0.0

    def submit(self, work: Any, /, *arguments: Any, **_: Any) -> Any:
        # As one callable, which Dask does not take apart in search of futures.
        task = functools.partial(_reporting, _process(), work, *arguments)
        return self._client.submit(task, pure=False)

    def threads(self) -> int:
        if (now := time.monotonic()) >= self._due:
            self._threads, self._due = sum(self._client.nthreads().values()), now + _PATIENCE
        return max(self._threads, self._least)


def _bundles(parts: Iterable[Part]) -> Iterator[list[Part]]:
    """Yield each part alone, but small files in growing numbers, so that all workers get some."""
    bundle: list[Part] = []
    size = 0.0
    for count, part in enumerate(parts):
        size += part.size
        if bundle and (size > SMALL_FILE or len(bundle) > min(count // _GROWTH, _MOST_FILES)):
            yield bundle
            bundle, size = [], part.size
        bundle.append(part)
    if bundle:
        yield bundle


def scanned(
    parts: Iterable[Part], options: Options, workers: int, client: Any
) -> Generator[Part, None, None]:
    """Yield each part with its outcome. `Executor.map` would read all of them at once."""
    executor: Any = ThreadPoolExecutor(workers) if client is None else _Cluster(client, workers)
    waiting: deque[tuple[list[Part], Any]] = deque()
    bundles = _bundles(parts)
    try:
        while True:
            room = _AHEAD * (workers if client is None else executor.threads())
            while len(waiting) < room and (bundle := next(bundles, None)):
                undone = [part for part in bundle if part.read]
                waiting.append((bundle, undone and executor.submit(scan_parts, undone, options)))
            if not waiting:
                return
            bundle, future = waiting[0]
            try:
                outcomes = future.result(_PATIENCE) if future else {}
            except TimeoutError:
                if not future.done():
                    continue
                outcomes = future.result()
            waiting.popleft()
            for part in bundle:
                if part.read:
                    part.outcome.add(outcomes[part.key])
                yield part
    finally:
        # Compiled code cannot be interrupted, so the threads are left to end by themselves.
        executor.shutdown(wait=False)
        for _, future in waiting:
            if future:
                future.cancel()
