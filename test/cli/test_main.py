import os
import shlex
import subprocess
import sys

import pytest

from algconn_ros import __version__
from algconn_ros.cli import COMMANDS, build_parser


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_examples_that_parse(algconn, command):
    result = algconn(command, "--help")
    examples = [line for line in result.out.splitlines() if line.startswith("  algconn ")]
    assert result.status == 0 and examples
    assert command in [build_parser().parse_args(shlex.split(e)[1:]).command for e in examples]


def test_help_and_version_load_no_library():
    script = (
        "import sys; from algconn_ros.cli import main; main(['--version']); main(['--help']);"
        "print({'numpy', 'pydantic', 'rich', 'yaml'} & set(sys.modules))"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert (lines[0], lines[-1]) == (f"algconn {__version__}", "set()")


def test_an_ascii_terminal_gets_letters_spelt_out():
    command = [sys.executable, "-m", "algconn_ros", "solve", "--help"]
    shown = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"R^2(lambda2 + lambda3)" in shown


def test_no_command_shows_the_help(algconn):
    result = algconn()
    assert result.status == 2 and "solve" in result.err
