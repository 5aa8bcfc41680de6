"""The package in someone else's process, and a process that ends at the wrong moment."""

import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from pension_alm.report.charts import chart
from pension_alm.report.decision import comparison
from tests.command import SMALL, run

INTERRUPTED_IMPORT = """
import signal, sys

class Interrupter:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.{signal})
            except KeyboardInterrupt:
                raise {raised}

sys.meta_path.insert(0, Interrupter())
sys.argv[1:] = ["solve", "--out", "run"]
from pension_alm.cli.main import script
script()
"""


@pytest.mark.parametrize(
    ("module", "name", "raised"),
    [
        ("pension_alm.cli.process", "SIGINT", ""),
        ("typer", "SIGINT", ""),
        ("numpy", "SIGINT", "ImportError"),
        ("numpy", "SIGTERM", ""),
    ],
)
def test_a_signal_during_start_up_gives_no_traceback(tmp_path, module, name, raised):
    script = INTERRUPTED_IMPORT.format(module=module, signal=name, raised=raised)
    ended = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (ended.returncode, ended.stderr.strip()) == (128 + getattr(signal, name), "")


def test_threads_that_draw_leave_the_hosts_settings_as_they_were():
    first_drawing, second_drawing, first_done = (threading.Event() for _ in range(3))

    @chart
    def draw(started, awaited):
        started.set()
        awaited.wait(0.3)  # In vain, if the threads take turns.
        return Figure(figsize=(1, 1))

    style, filters = dict(matplotlib.rcParams.copy()), warnings.filters[:]
    with ThreadPoolExecutor(2) as threads:
        first = threads.submit(draw, first_drawing, second_drawing)
        first.add_done_callback(lambda _: first_done.set())
        first_drawing.wait()
        second = threads.submit(draw, second_drawing, first_done)
    assert first.result() == second.result()
    assert all(matplotlib.rcParams[key] == style[key] for key in style if key != "backend")
    assert warnings.filters == filters


@pytest.mark.parametrize(
    ("command", "owner", "step"),
    [(["solve"], comparison, "compare"), (["study", "penalties"], Figure, "savefig")],
)
def test_a_report_without_memory_does_not_blame_the_tree(
    tmp_path, capsys, monkeypatch, command, owner, step
):
    monkeypatch.setattr(owner, step, lambda *_, **__: np.empty(2**57))
    assert run(*command, "--out", tmp_path / "out", *SMALL) == 1
    message = capsys.readouterr().err
    assert "not enough memory to draw the report" in message and "branch" not in message
