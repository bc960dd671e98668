"""Work on several threads, with results that do not depend on how many."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from flsms.objects import InputError

_T = TypeVar("_T")
_lock = threading.Lock()
_users = 0
_limit = ExitStack()


def thread_count(threads: int | None = None) -> int:
    """`threads`, or FLSMS_THREADS, or the cores that this process may use, up to 16."""
    wanted = os.environ.get("FLSMS_THREADS") if threads is None else threads
    if wanted is None:
        return min(16, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    if not str(wanted).isdecimal() or int(wanted) < 1:
        raise InputError(f"the number of threads must be a whole number from 1 up, not {wanted!r}")
    return int(wanted)


def share_out(task: Callable[[int, _T], None], items: Iterable[_T], threads: int) -> None:
    """Call `task(worker, item)` for every item. An error or Ctrl-C stops all workers after their present item."""
    pending = list(items)[::-1]

    def work(worker: int) -> None:
        try:
            while True:
                try:
                    item = pending.pop()
                except IndexError:
                    return
                task(worker, item)
        finally:
            pending.clear()

    if threads == 1:
        return work(0)
    with ThreadPoolExecutor(threads) as pool:
        others = [pool.submit(work, worker) for worker in range(1, min(threads, len(pending)))]
        work(0)
        for other in others:
            other.result()


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread while any fit runs: its own threads change the rounding, and spin when idle.

    Only the thread that set the limit can lift it, so whoever starts workers enters this first.
    """
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
