"""Jobs that run out of memory, or out of workers, end with a plain message."""

import os
import threading
import time

import numpy as np
import pytest

import pension_alm
from pension_alm.base.errors import SolveError
from pension_alm.modeling.formulation import Formulation
from pension_alm.pipeline.memory import enough_memory
from pension_alm.studies import workers
from pension_alm.studies.workers import Workers
from tests.command import SMALL, run

SIZE = "29 nodes and 16 scenarios"


@pytest.mark.parametrize("command", [["solve"], ["generate"], ["assess"], ["study", "penalties"]])
def test_a_command_without_memory_names_its_tree(tmp_path, capsys, monkeypatch, command):
    for step in ("data_text", "translate"):
        monkeypatch.setattr(Formulation, step, lambda *_, **__: np.empty(2**57))
    assert run(*command, "--out", tmp_path / "out", *SMALL) == 1
    assert f"not enough memory. The case's tree has {SIZE}" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("task", "argument", "cause"), [(np.empty, 2**57, "not enough"), (os._exit, 9, "died")]
)
def test_a_worker_without_memory_names_the_tree(task, argument, cause):
    case = pension_alm.load_case(None, {"tree.branching": [4, 2, 2]})
    with pytest.raises(SolveError, match=f"{cause}.*{SIZE}"), enough_memory(case):
        Workers(2).map(task, [argument] * 2)


def test_a_cluster_that_loses_its_last_worker_says_so(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_RESTART_SECONDS", 0.3)
    local = {"processes": False, "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **local) as cluster:

        def close_it(step, done=0, total=None):
            if done == 1:
                threading.Thread(target=cluster.scale, args=[0]).start()

        pool = Workers(scheduler=cluster.scheduler_address)
        with pytest.raises(SolveError, match=r"lost all its workers, with \d+ of 100 tasks left"):
            pool.map(time.sleep, [0.05] * 100, progress=close_it)
