"""Many independent tasks, on local threads or on a dask cluster, with the same results either way."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

from flsms.estimate.threads import serial_blas, thread_count
from flsms.objects import InputError

_T = TypeVar("_T")
_local = threading.local()
_PATIENCE = 0.2  # seconds


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that raised an error."""

    reason: str


class _Workers(NamedTuple):
    submit: Callable[[Any], Any]  # from an item to a future
    ahead: int  # how many tasks may be started and not yet handed over


def run_tasks(
    task: Callable[[_T], Any],
    items: Iterable[_T],
    *,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    description: str = "",
    survive: bool = False,
) -> Iterator[Any]:
    """Yield `task(item)` for each item, in order. Only a few results are held at a time.

    task: must not depend on where or when it runs, so give each item its own seed. Bind what all items share
        with `functools.partial`: it is sent to a cluster once.
    executor: a `dask.distributed.Client` or a `concurrent.futures.Executor`; by default `threads` threads.
    progress: whether to show a bar; by default on a terminal or in a notebook.
    survive: whether an error yields a `Failure`. Otherwise it is raised, and the other tasks are cancelled.
    """
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a dask.distributed.Client, not a {type(executor).__name__}")
    count = thread_count(threads)
    total = len(items) if isinstance(items, Sized) else None
    pool = _threads(task, count) if executor is None else _cluster(task, executor, count)
    return _in_order(pool, iter(items), _bar(progress, description, total), survive)


def stop_if_cancelled() -> None:
    """Call this often in a long task, so that Ctrl-C need not wait for the task's end."""
    cancelled = getattr(_local, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise CancelledError


def check_whole(name: str, value: Any, least: int, most: int | None = None) -> None:
    """For a number of runs, or a seed."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        span = f"from {least} up" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")


def shows_progress(progress: bool | None) -> bool:
    return (sys.stderr.isatty() or "ipykernel" in sys.modules) if progress is None else progress


def _in_order(
    pool: AbstractContextManager[_Workers], items: Iterator[Any], bar: AbstractContextManager[Any], survive: bool
) -> Iterator[Any]:
    with pool as workers, bar as shown:
        pending: deque[Any] = deque()
        try:
            while True:
                pending.extend(map(workers.submit, islice(items, workers.ahead - len(pending))))
                if not pending:
                    return
                result = _result(pending[0], survive)
                pending.popleft()
                shown.update()
                yield result
        finally:
            for future in pending:
                future.cancel()


def _result(future: Any, survive: bool) -> Any:
    try:
        return future.result() if isinstance(future, _Deferred) else _awaited(future)
    except Exception as error:
        if not survive:
            raise
        return Failure(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")


def _awaited(future: Any) -> Any:
    """Wait in short spells, since on Windows Ctrl-C gets through only between them."""
    while not future.done():
        with suppress(TimeoutError):
            future.exception(_PATIENCE)
    return future.result()


def _run(task: Callable[[Any], Any], item: Any) -> Any:
    with serial_blas():
        return task(item)


class _Deferred(NamedTuple):
    """A future that runs in the thread that asks for its result."""

    result: Callable[[], Any]

    def cancel(self) -> None:
        """It has not started."""


@contextmanager
def _threads(task: Callable[[Any], Any], count: int) -> Iterator[_Workers]:
    if count == 1:
        yield _Workers(lambda item: _Deferred(partial(_run, task, item)), 1)
        return
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(count, "flsms", initializer=lambda: setattr(_local, "cancelled", cancelled))
    try:
        with serial_blas():
            yield _Workers(lambda item: pool.submit(task, item), 3 * count)
    finally:
        cancelled.set()
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(task: Callable[[Any], Any], executor: Any, count: int) -> Iterator[_Workers]:
    if not hasattr(executor, "scatter"):
        yield _Workers(partial(executor.submit, _run, task), 3 * count)
        return
    # Made by a task rather than scattered, so that it outlives a worker and can wait for the first one.
    sent = executor.submit(_same, task, pure=False)
    yield _Workers(partial(executor.submit, _run, sent, pure=False), 3 * max(count, sum(executor.nthreads().values())))


def _same(task: _T) -> _T:
    return task


@contextmanager
def _bar(progress: bool | None, description: str, total: int | None) -> Iterator[Any]:
    from tqdm import tqdm

    show = shows_progress(progress)
    with tqdm(desc=description, total=total, unit=" runs", leave=False, delay=0.2, disable=not show) as bar:
        yield bar
