"""The comparison's verdicts, on the groups that need no other tool."""

import numpy as np
import pytest

from benchmarks.compare.__main__ import main
from benchmarks.compare.measuring import true_error
from benchmarks.compare.rows import Row
from benchmarks.sweep.scenes import Scene


@pytest.mark.parametrize(
    ("bar", "sound", "met"),
    [(("at most", 4), True, True), (("at least", 4), True, False), (("at most", 4), False, False)],
)
def test_a_bar_is_met_only_by_a_right_answer(bar, sound, met):
    assert Row("work", "1 s", figure=3, bar=bar, sound=sound).met is met


def test_the_true_error_is_relative_to_the_share():
    assert true_error(Scene([[0.2, 0.5], [0.6, 0.5]]), np.zeros(2)) == pytest.approx(0.2)


def test_a_missing_peer_fails_its_own_rows_only(capsys, tmp_path):
    assert main(["solve", "threads", "--quick", "--peer-python", str(tmp_path / "absent")]) == 1
    failed, threads = capsys.readouterr().out.splitlines()[-2:]
    assert "FileNotFoundError" in failed and failed.endswith("| NO |")
    assert "identical" in threads and threads.endswith("| yes |")


def test_the_rows_in_space_need_no_peer(capsys, monkeypatch):
    monkeypatch.setattr("benchmarks.compare.space.with_peak_memory", lambda work: (work(), 10**8))
    monkeypatch.setattr("benchmarks.compare.space._SIZES", [1000])
    assert main(["curved", "periodic", "--quick"]) == 0
    assert capsys.readouterr().out.count("cube, N = 20") == 4
