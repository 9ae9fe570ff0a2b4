"""Tests run beside threads, which forbid a fork. So forks are tried in a process of their own."""

import os
import subprocess
import sys

import numpy as np
import pytest

from suitstat import replicates
from tests.helpers import ROOT

FORKED = """
import sys, suitstat
from suitstat import processes, replicates
from tests.helpers import assert_same_tables
replicates.SECONDS_WORTH_SHARING = 0
assert processes.can_fork(2)
data = suitstat.read_dataset(sys.argv[1])
assert_same_tables(*(suitstat.assess_stability(data, jobs=jobs, replicates=100, band_replicates=20) for jobs in (1, 4)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux copies a process")
def test_copies_of_a_process_give_the_answer_of_one(folder):
    found = subprocess.run([sys.executable, "-c", FORKED, folder], capture_output=True, cwd=ROOT)
    assert found.returncode == 0, found.stderr.decode()


def test_new_processes_give_the_answer_of_one(monkeypatch):
    def work(rng, count):
        return os.getpid(), rng.random(count)

    monkeypatch.setattr(replicates, "SECONDS_WORTH_SHARING", 0)
    monkeypatch.setattr(replicates, "can_fork", lambda jobs: False)
    (_, alone), (workers, shared) = (zip(*replicates.Replication(jobs=n).run(work, ""), strict=True) for n in (1, 2))
    assert set(workers) - {os.getpid()}
    np.testing.assert_array_equal(alone, shared)
