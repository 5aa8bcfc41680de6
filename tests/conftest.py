import shutil
import signal

import pytest

import pension_alm
from tests.support import SMALL


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A solved run that no test may change."""
    folder = tmp_path_factory.mktemp("small") / "run"
    return pension_alm.solve(None, folder, overrides=SMALL, engine="builtin")


@pytest.fixture
def run_copy(small_run, tmp_path):
    return shutil.copytree(small_run.folder, tmp_path / "copy")


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_is_heard():
    """A shell starts a background job with SIGINT ignored, and the job's children inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
