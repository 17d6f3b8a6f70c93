"""The pip build holds everything that the command needs outside a checkout."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_the_content_of_the_wheel_is_complete_and_runs_by_itself(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("algconn_ros", "config"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__py*"))
    wanted = {f"algconn_ros/{name.removeprefix('algconn_ros/')}" for name in files_in(source)}
    for name in ("setup.py", "README.md"):
        shutil.copy(ROOT / name, source)
    # build_py is the step that gathers a wheel's files. It runs without the network on whatever
    # setuptools is here, and those before 77 refuse a licence expression.
    project = re.sub(r"(?m)^license = .*", "", (ROOT / "pyproject.toml").read_text("utf-8"))
    (source / "pyproject.toml").write_text(project, "utf-8")
    build = [sys.executable, "-B", "setup.py", "build_py", "--build-lib", site]
    subprocess.run(build, cwd=source, check=True, capture_output=True)

    assert files_in(site) == wanted
    assert {"algconn_ros/py.typed", "algconn_ros/config/examples/air_routes.csv"} <= wanted
    check = [sys.executable, "-E", "-m", "algconn_ros", "check", "default"]
    assert b"is valid" in subprocess.check_output(check, cwd=site)
