"""Finding and installing Gazebo, with made-up installations and a channel in a folder."""

import hashlib
import io
import json
import os
import shutil
import socket
import subprocess
import tarfile
from pathlib import Path

import pytest

from algconn_ros.errors import InputError
from algconn_ros.run import _gazebo_find, _gazebo_install, installed
from algconn_ros.run.bootstrap.exit_policy import Exits
from algconn_ros.run.process_list import processes
from algconn_ros.run.settings import resolve
from benchmarks.flight.waiting import PATIENCE

GAZEBO = {"sim": "gazebo", "record": "none"}


def program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Return a function that installs things on a machine that has a display and nothing else."""
    for name, value in {"PATH": "bin", "AMENT_PREFIX_PATH": "ros", "ALGCONN_GAZEBO": "own"}.items():
        monkeypatch.setenv(name, str(tmp_path / value))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("DISPLAY", ":0")

    def has(system="", checkout="", ros_gz=False, headers=True):
        if system:
            program(tmp_path / "bin" / "gz", f"echo '{system}'")
        if checkout:
            program(tmp_path / "own" / "gz", f"echo '{checkout}'")
        if ros_gz:
            program(tmp_path.joinpath("ros", "lib", *installed.BRIDGE), "")
        build = '[ "$1" != --build ] || : >"$2/gz_pipe"'
        program(tmp_path / "bin" / "cmake", build if headers else "exit 1")

    return has


def started(tmp_path):
    notes = []
    return {each.name: each for each in processes(resolve(GAZEBO), tmp_path, notes.append)}, notes


@pytest.mark.parametrize(
    ("printed", "taken"),
    [("10.1.0", "10.1.0"), ("10.1.0\n9.1.0", "9.1.0"), ("9.1.0\n8.7.0", "8.7.0"), ("7.9.0", None)],
)
def test_gz_sim_8_to_10_are_accepted_and_the_oldest_preferred(machine, printed, taken):
    machine(system=printed)
    assert installed.harmonic_version.__wrapped__() == taken


def test_a_stock_jazzy_keeps_its_gazebo_and_its_bridge(machine, tmp_path):
    machine(system="8.9.0", checkout="8.10.0", ros_gz=True)
    listed, _ = started(tmp_path)
    assert listed["gazebo"].executable == "gz"
    assert listed["bridge"].package == "ros_gz_bridge"
    assert "gazebo_view" in listed
    assert not _gazebo_install._lacks_gazebo(["sim:=gazebo"])


def test_a_system_gazebo_without_ros_gz_gets_our_bridge(machine, tmp_path):
    machine(system="10.1.0")
    assert started(tmp_path)[0]["bridge"].package == "algconn_ros"
    assert resolve({"record": "none"}).sim == "gazebo"


def test_the_window_of_gz_sim_10_is_started_so_that_it_can_be_stopped(machine, tmp_path):
    machine(system="10.1.0")
    for tool in ("sh", "setpriv"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool, path=os.defpath))
    program(tmp_path / _gazebo_find.WINDOW, 'trap "" INT TERM; echo open; exec /bin/sleep 600')
    with subprocess.Popen(installed._gazebo().sim("-g"), stdout=subprocess.PIPE) as window:
        assert window.stdout.readline() == b"open\n"
        window.terminate()
        assert window.communicate(timeout=PATIENCE)[0] == b""  # the pipe closes with the window


def test_a_gazebo_that_cannot_be_drawn_in_flies_and_says_so_once(machine, tmp_path):
    machine(system="8.9.0", ros_gz=True, headers=False)
    listed, notes = started(tmp_path)
    assert "gazebo_window" in listed and "gazebo_view" not in listed
    (note,) = (each for each in notes if "cannot be drawn" in each)
    assert "gz-transport13" in note and "rviz:=true and the live page" in note


def test_a_gazebo_that_no_bridge_reaches_is_refused_with_the_cause(machine):
    machine(system="8.9.0", headers=False)
    with pytest.raises(InputError, match="needs ros_gz_bridge, since gz_pipe does not build"):
        resolve(GAZEBO)


def test_the_checkouts_gazebo_flies_only_when_asked_for(machine, tmp_path):
    machine(checkout="8.10.0", ros_gz=True)
    assert resolve({"record": "none"}).sim == "builtin"
    listed, _ = started(tmp_path)
    assert listed["gazebo"].executable == str(tmp_path / "own" / "gz")
    assert listed["bridge"].package == "algconn_ros"


@pytest.mark.parametrize(
    ("words", "downloads"),
    [
        ("sim:=Gazebo scenario:=valley", True),
        ("sim:=gazebo sim:=builtin", False),
        ("sim:=gazebo role:=agent", False),
        ("sim:=gazebo scenario:=no_such", False),
    ],
)
def test_only_a_run_that_would_fly_gazebo_downloads_it(machine, words, downloads):
    assert _gazebo_install._lacks_gazebo(words.split()) is downloads


@pytest.mark.parametrize(("status", "how"), [(0, "was closed"), (-11, "died (status -11)")])
def test_the_end_of_the_window_is_told_and_fails_nothing(machine, tmp_path, status, how):
    machine(checkout="8.10.0")
    lines, window = [], started(tmp_path)[0]["gazebo_window"]
    exits = Exits(lines.append)
    assert not exits.exited(window, status, stopping=False)
    assert not exits.exited(window, status, stopping=True)
    assert len(lines) == 1 and how in lines[0] and "Ctrl-C" in lines[0]
    assert not exits.trouble()


@pytest.fixture
def channel(tmp_path):
    """Return a folder with two packages, one of which holds a `gz`."""
    if not os.environ.get("CI"):
        pytest.importorskip("rattler", reason="`scripts/setup --gazebo` installs rattler")
    folder, records = tmp_path / "channel" / "noarch", {}
    folder.mkdir(parents=True)
    for name, file, depends in [("sim", "bin/gz", ["physics"]), ("physics", "lib/physics", [])]:
        index = {"name": name, "version": "1", "build": "0", "build_number": 0}
        index |= {"depends": depends, "subdir": "noarch"}
        content = {"info/index.json": json.dumps(index), "info/files": file}
        content[file] = '#!/bin/sh\necho "8.1.0$PYTHONPATH"\n'
        with tarfile.open(path := folder / f"{name}-1-0.tar.bz2", "w:bz2") as archive:
            for member, text in content.items():
                info = tarfile.TarInfo(member)
                info.size, info.mode = len(text), 0o755
                archive.addfile(info, io.BytesIO(text.encode()))
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        records[path.name] = index | {"size": path.stat().st_size, "sha256": digest}
    (folder / "repodata.json").write_text(json.dumps({"packages": records}))
    return folder


def test_an_install_that_broke_off_fetches_only_the_rest(channel, tmp_path, capsys):
    folder, url = tmp_path / "my gazebo", channel.parent.as_uri()
    _gazebo_install.install(folder, ["physics"], url)
    (channel / "physics-1-0.tar.bz2").unlink()
    (channel / "sim-1-0.tar.bz2").rename(tmp_path / "away")
    with pytest.raises(InputError):
        _gazebo_install.install(folder, ["sim"], url)
    assert not (folder / "gz").exists()
    (tmp_path / "away").rename(channel / "sim-1-0.tar.bz2")
    capsys.readouterr()
    _gazebo_install.install(folder, ["sim"], url)
    first, *_, last = capsys.readouterr().err.splitlines()
    assert "1 of 2 packages" in first and "100 %" in last
    assert _gazebo_find.in_folder(folder).version == "8.1.0"
    assert _gazebo_find.in_folder(folder.rename(tmp_path / "moved")) is None


def test_a_full_disk_is_noticed_before_the_download(channel, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=100)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match="GB of disk space"):
        _gazebo_install.install(tmp_path, ["sim"], channel.parent.as_uri())
    assert not (tmp_path / "packages").exists()


@pytest.mark.usefixtures("channel")
def test_without_the_network_the_built_in_simulator_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ALGCONN_GAZEBO", str(tmp_path / "own"))
    monkeypatch.setattr("sys.argv", ["setup"])
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(
            _gazebo_install, "CHANNEL", "http://{}:{}".format(*closed.getsockname())
        )
        assert _gazebo_install.main() == 1
    size, cause, advice = capsys.readouterr().err.splitlines()
    assert "GB to download" in size and "check the network" in cause and "sim:=builtin" in advice


def test_setup_refuses_an_unknown_option():
    setup = Path(__file__).parents[2] / "scripts" / "setup"
    done = subprocess.run([setup, "--gazbo"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.split()[0]) == (2, "usage:")
