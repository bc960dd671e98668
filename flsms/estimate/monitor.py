"""The count of evaluations, the time of each stage, and the progress display."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flsms.estimate.tasks import shows_progress, stop_if_cancelled

_log = logging.getLogger("flsms")
_DELAY = 0.2  # seconds before a stage shows its progress


class Monitor:
    """`progress=None` shows a display on a terminal or in a notebook."""

    def __init__(self, threads: int, progress: bool | None = False, max_evaluations: int = sys.maxsize) -> None:
        self.threads = threads
        self.max_evaluations = max_evaluations
        self.show = shows_progress(progress)
        self.searches = self.differences = 0
        self._bar: Any = None
        self._lock = threading.Lock()

    @property
    def exhausted(self) -> bool:
        return self.searches >= self.max_evaluations

    @contextmanager
    def stage(self, name: str, total: int | None = None) -> Iterator[None]:
        """Log the stage's cost when it ends; the record's `stage` attribute has the figures."""
        began = time.perf_counter()
        before = self.searches + self.differences
        if self.show:
            from tqdm import tqdm

            self._bar = tqdm(desc=name, total=total, unit=" evaluations", leave=False, delay=_DELAY)
        try:
            yield
        finally:
            if self._bar is not None:
                self._bar.close()
            self._bar = None
        cost = name, time.perf_counter() - began, self.searches + self.differences - before
        _log.info("%s: %.2f s, %d evaluations", *cost, extra={"stage": cost})

    def searched(self, objective: float) -> None:
        stop_if_cancelled()
        self.searches += 1
        if self._bar is not None:
            self._bar.set_postfix_str(f"objective {objective:.4f}", refresh=False)
            self._bar.update()

    def differenced(self, count: int) -> None:
        stop_if_cancelled()
        with self._lock:
            self.differences += count
            if self._bar is not None:
                self._bar.update(count)
