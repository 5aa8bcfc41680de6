"""Folders appear whole or not at all, and nothing is replaced unasked."""

import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pension_alm
from pension_alm import InputError
from pension_alm.base.arrays import Indexed
from pension_alm.store.folder import new_folder, write_summary
from pension_alm.store.values import read_values, write_values


def fill(out, text, **keywords):
    with new_folder(out, "run", **keywords) as folder:
        (folder / "a.txt").write_text(text)
        write_summary(folder, "run", {})


def test_results_are_replaced_only_when_asked(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    fill(out, "first")
    with pytest.raises(InputError, match="--force"):
        fill(out, "second")
    assert (out / "a.txt").read_text() == "first"
    fill(out, "third", force=True)
    assert (out / "a.txt").read_text() == "third"
    assert list(tmp_path.iterdir()) == [out]


def test_an_interruption_leaves_the_old_results(tmp_path):
    fill(tmp_path / "out", "first")
    with (
        pytest.raises(KeyboardInterrupt),
        new_folder(tmp_path / "out", "run", force=True) as folder,
    ):
        (folder / "a.txt").write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.glob("*/a.txt")] == ["first"]


WRITER = """
import pathlib, sys
from pension_alm.store.folder import new_folder
with new_folder(pathlib.Path(sys.argv[1]), "run") as draft:
    (draft / "a.txt").write_text("half")
    print(draft, flush=True)
    sys.stdin.read()
"""


def test_a_draft_is_cleared_only_once_its_run_is_dead(tmp_path):
    command = [sys.executable, "-c", WRITER, tmp_path / "killed"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        draft = Path(writer.stdout.readline().decode().strip())
        fill(tmp_path / "first", "whole")
        assert (draft / "a.txt").read_text() == "half"
        writer.kill()
    assert draft.exists()
    fill(tmp_path / "second", "whole")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["first", "second"]


def test_the_draft_of_a_run_in_this_process_is_spared(tmp_path):
    with new_folder(tmp_path / "outer", "run") as draft:
        fill(tmp_path / "inner", "whole")
        assert draft.is_dir()


def test_what_only_looks_like_a_dead_draft_is_spared(tmp_path):
    with new_folder(tmp_path / "first", "run") as draft:
        pass
    draft.mkdir()  # It has no lock file, so nothing shows that its writer is dead.
    others = [".notes.part", ".out.0123abcd.part", ".out.0123abcd.00000000.part"]
    for name in others:  # the user's, an earlier release's, and another machine's
        (tmp_path / name).mkdir()
        (tmp_path / f"{name}.lock").touch()
    before = set(tmp_path.iterdir())
    fill(tmp_path / "second", "whole")
    assert set(tmp_path.iterdir()) == before | {tmp_path / "second"}


def test_a_disk_without_locks_still_gets_its_folder(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    fill(tmp_path / "out", "whole")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("out", ["mine", "mine/notes.txt", "mine/notes.txt/below", ".", ".."])
def test_force_never_replaces_the_users_own_files(tmp_path, monkeypatch, out):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").write_text("keep")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        fill(type(tmp_path)(out), "new", force=True)
    assert (tmp_path / "mine" / "notes.txt").read_text() == "keep"


@pytest.mark.parametrize("added", ["my.mod", "notes/minutes.txt", ".git/config"])
def test_force_spares_what_the_user_added_to_a_run(tmp_path, added):
    fill(tmp_path / "out", "first")
    (tmp_path / "out" / added).parent.mkdir(exist_ok=True)
    (tmp_path / "out" / added).write_text("keep")
    with pytest.raises(InputError, match=added.split("/")[0]):
        fill(tmp_path / "out", "second", force=True)
    assert (tmp_path / "out" / added).read_text() == "keep"


def test_force_spares_results_of_another_kind(tmp_path):
    write_summary(tmp_path, "backtest", {})
    with pytest.raises(InputError, match="no earlier run"):
        fill(tmp_path, "new", force=True)


def test_init_replaces_nothing(tmp_path):
    (tmp_path / "alm.mod").write_text("mine")
    with pytest.raises(InputError, match=r"alm\.mod"):
        pension_alm.init(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_subscripts_and_values_read_back_exactly(tmp_path):
    members = ["a", "1", 1, -2.5, "=x", "'q", "", " ", "a,b", 'ä"', "nan", "inf", np.inf, 1e22]
    values = np.random.default_rng(0).normal(size=len(members))
    named = {
        "X": Indexed((np.arange(len(members)), np.array(members, object)), values),
        "y": Indexed((), np.array([1 / 3])),
    }
    write_values(tmp_path / "v.csv", named, ("variable", "value"))
    read = read_values(tmp_path / "v.csv")
    assert read["X"].index[1].tolist() == members
    assert read["X"].values.tolist() == values.tolist()
    assert (read["y"].index, read["y"].values.tolist()) == ((), [1 / 3])
    assert ",=" not in (tmp_path / "v.csv").read_text("utf-8")
