import os
import signal
import time
from functools import partial

import numpy as np
import pytest
from distributed import LocalCluster

from suitstat import assess_stability
from suitstat.replicates import Replication
from tests.helpers import assert_same_tables


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_gives_the_answer_of_one_process(scheduler, small):
    settings = {"replicates": 100, "band_replicates": 10}
    assert_same_tables(assess_stability(small, **settings), assess_stability(small, scheduler=scheduler, **settings))


def test_a_killed_worker_changes_nothing(scheduler, tmp_path):
    def work(marker, rng, count):
        time.sleep(0.05)
        draws = rng.random(count)
        if marker and draws[0] > 0.8 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return draws

    on_cluster = Replication(1000, scheduler=scheduler).run(partial(work, tmp_path / "killed"), "")
    assert (tmp_path / "killed").exists()
    np.testing.assert_array_equal(on_cluster, Replication(1000).run(partial(work, None), ""))
