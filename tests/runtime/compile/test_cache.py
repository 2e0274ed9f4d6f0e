"""The disk cache, on a tiny kernel in fresh processes. Whatever is wrong with it may cost only time."""

import os
import subprocess
import sys

import pytest

from sdot._runtime.compile import read_checked, write_checked

CALLEE = "from sdot._runtime.compile import inline\n@inline\ndef scale(x):\n    return {} * x\n"
CALLER = """\
from callee import scale
from sdot._runtime.compile import kernel
@kernel
def answer(x):
    return scale(x) + 1
print(answer(20))
"""


@pytest.fixture
def launch(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    (tmp_path / "caller.py").write_text(CALLER)

    def launch(cache="cache"):
        return subprocess.Popen(
            [sys.executable, "-B", "-c", "import sys; sys.path.insert(0, '.'); import caller"],
            cwd=tmp_path,
            env=os.environ | {"SDOT_CACHE_DIR": str(tmp_path / cache)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return launch


def outcome(process):
    """Return the answer, and whether the process said that it was compiling."""
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return int(out), "compiling" in err


def test_two_processes_fill_it_at_once_and_a_third_compiles_nothing(launch, tmp_path):
    first, second = map(outcome, [launch(), launch()])
    assert first[0] == second[0] == 41
    assert first[1] or second[1]
    assert len(list((tmp_path / "cache").iterdir())) == 1
    assert outcome(launch()) == (41, False)


def test_damage_is_mended_and_an_edited_callee_is_noticed(launch, tmp_path):
    outcome(launch())
    (stored,) = (tmp_path / "cache").iterdir()
    stored.write_bytes(stored.read_bytes()[:-100])
    assert outcome(launch()) == (41, True)
    assert outcome(launch()) == (41, False)
    (tmp_path / "callee.py").write_text(CALLEE.format(3))
    assert outcome(launch()) == (61, True)


def test_a_folder_that_cannot_be_made(launch):
    assert outcome(launch("caller.py/cache")) == (41, True)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-1] + b"?", lambda data: data + b"\0"]
)
def test_damaged_entries_read_as_absent(damage, tmp_path, monkeypatch):
    monkeypatch.setenv("SDOT_CACHE_DIR", str(tmp_path))
    write_checked("key", b"machine code")
    assert (read_checked("key"), read_checked("other")) == (b"machine code", None)
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert read_checked("key") is None
