import os
import stat

import pytest

import sdot
from sdot._runtime.atomic import atomic_file


def write(path, data=b"new"):
    with atomic_file(path) as file:
        file.write(data)


@pytest.mark.parametrize(
    ("error", "seen"), [(OSError(28, "No space"), sdot.InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, error, seen):
    write(tmp_path / "a", b"old")
    with pytest.raises(seen), atomic_file(tmp_path / "a") as file:
        file.write(b"half")
        raise error
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("a", b"old")]


def test_permissions_are_ordinary_and_are_kept(tmp_path):
    (tmp_path / "plain").write_bytes(b"")
    write(tmp_path / "a")
    assert (tmp_path / "a").stat().st_mode == (tmp_path / "plain").stat().st_mode
    (tmp_path / "a").chmod(0o600)
    write(tmp_path / "a")
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == 0o600


def test_a_link_is_followed(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write(tmp_path / "link")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_bytes() == b"new"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write(tmp_path / "pipe")
    assert os.read(reader, 10) == b"new"
    os.close(reader)


@pytest.mark.parametrize("name", ["", "absent/a", "new/", "a\0b", "x" * 300])
def test_bad_paths_are_input_errors(tmp_path, name):
    with pytest.raises(sdot.InputError):
        write(f"{tmp_path}/{name}")
    assert not list(tmp_path.iterdir())
