import itertools
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from flsms import InputError
from flsms.estimate.tasks import Failure, run_tasks, stop_if_cancelled


def divide(numerator, item):
    time.sleep(0.01 * (item % 3))
    return numerator // item


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
        yield client


@pytest.fixture(params=["one thread", "three threads", "executor", "dask"])
def where(request):
    if request.param == "dask":
        yield {"executor": request.getfixturevalue("client")}
    elif request.param == "executor":
        with ThreadPoolExecutor(2) as pool:
            yield {"executor": pool}
    else:
        yield {"threads": 1 if request.param == "one thread" else 3}


def test_results_keep_their_order_around_a_failure(where):
    found = list(run_tasks(partial(divide, 60), [5, 4, 0, 3, 2, 1], survive=True, **where))
    assert found == [12, 15, Failure("ZeroDivisionError: integer division or modulo by zero"), 20, 30, 60]


def test_a_failure_is_raised_by_default(where):
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(partial(divide, 60), [1, 0, 2], **where))


def test_only_a_few_items_are_taken_ahead():
    items = itertools.count(1)
    results = run_tasks(partial(divide, 60), items, threads=2)
    assert list(itertools.islice(results, 3)) == [60, 30, 20]
    results.close()
    assert next(items) <= 10


@pytest.fixture
def interruptible():
    """A job that a shell starts in the background ignores Ctrl-C, and the test would wait for minutes."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_stops_running_and_waiting_tasks(interruptible):
    started, both, stopped = [], threading.Barrier(2), threading.Semaphore(0)

    def wait(item):
        started.append(item)
        try:
            if both.wait(10) == 0:
                time.sleep(0.1)
                signal.raise_signal(signal.SIGINT)  # in this thread, so that as on Windows it wakes no other
            for _ in range(3000):
                stop_if_cancelled()
                time.sleep(0.01)
        finally:
            stopped.release()

    with pytest.raises(KeyboardInterrupt):
        list(run_tasks(wait, range(50), threads=2, survive=True))
    assert stopped.acquire(timeout=10) and stopped.acquire(timeout=10)
    assert sorted(started) == [0, 1]


def test_progress_goes_to_standard_error(capsys):
    list(run_tasks(time.sleep, [0.3, 0], threads=1, progress=True, description="peels"))
    shown = capsys.readouterr()
    assert "peels" in shown.err and "1/2" in shown.err and not shown.out


def test_a_wrong_executor_is_refused_at_once():
    with pytest.raises(InputError, match="executor must be"):
        run_tasks(abs, [1], executor=4)
