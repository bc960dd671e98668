"""Trial: one scenario, run again and again with other values in its rules, but always into the same futures."""

from collections.abc import Mapping

import numpy as np

from flsms.estimate.tasks import run_tasks
from flsms.estimate.threads import thread_count
from flsms.projection.batch import Batch
from flsms.projection.forecasting import parts
from flsms.projection.management import Management
from flsms.projection.scenario import Scenario
from flsms.projection.schedule import rule_rows

Changes = Mapping[int, Mapping[str, float]]  # by stock and the name of its rule's option
_WRITTEN = ("ledger", "stock_state", "n", "m2", "pattern")


class Trial:
    def __init__(self, scenario: Scenario, threads: int | None = None) -> None:
        self.scenario = scenario
        self.batches = [Batch(scenario, part) for part in parts(scenario.iters)]
        self._fresh = [{name: getattr(batch.futures, name).copy() for name in _WRITTEN} for batch in self.batches]
        self._threads = min(thread_count(threads), len(self.batches))
        self._rows: dict[int, tuple[dict[str, float], np.ndarray]] = {}

    def management(self, s: int, values: Mapping[str, float]) -> Management:
        old = self.scenario.managements[s]
        return old.model_copy(update={"rule": old.rule.replace(**values)})

    def run(self, changes: Changes, years: slice) -> np.ndarray:
        """The LEDGER of these years, counted from 0, by [replicate, year, stock]."""
        plan = self.scenario.plan._replace(rules=self.scenario.plan.rules.copy())
        for s, values in changes.items():
            if s not in self._rows or self._rows[s][0] != values:
                self._rows[s] = dict(values), rule_rows(self.scenario.system, s, self.management(s, values))
            plan.rules[s] = self._rows[s][1]

        def rerun(i: int) -> np.ndarray:
            batch = self.batches[i]
            for name, values in self._fresh[i].items():
                getattr(batch.futures, name)[:] = values
            batch.plan = plan
            batch.half = 0
            batch.run()
            return batch.futures.ledger[:, plan.past :][:, years]

        places = range(len(self.batches))
        done = (
            map(rerun, places)
            if self._threads == 1
            else run_tasks(rerun, places, threads=self._threads, progress=False)
        )
        return np.concatenate(list(done))
