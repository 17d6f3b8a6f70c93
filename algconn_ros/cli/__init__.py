"""The `algconn` command.

Each command is a module with `add_parser(subparsers)` and `run(args) -> int`. It imports what is
slow to load inside `run`, so that `--help` answers at once.
"""

import argparse
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from algconn_ros import __version__
from algconn_ros.cli import swarm
from algconn_ros.cli.arguments import Parser
from algconn_ros.cli.terminal import say, spell_out_missing_letters
from algconn_ros.errors import InputError

COMMANDS = [
    "solve",
    "sweep",
    "bound",
    "analyze",
    "relays",
    "profile",
    "curve",
    "init",
    "check",
    "plan",
    "rehearse",
    "up",
    "status",
    *swarm.ORDERS,
    "send",
    "mesh",
    "keygen",
    "report",
    "export",
]
"""In the order of `--help`. Each has a module of its name, but for those in `swarm`."""
_INTERNAL = ("rehearse", "send", "export")
"""The commands whose module starts with an underscore."""

BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of every command."""
    parser = Parser(
        prog="algconn",
        description="Plan, place and fly UAV backbone networks of maximum algebraic connectivity.",
        epilog="example:\n  algconn solve shipped:dissertation_n8_01 --links 10\n\n"
        "`algconn COMMAND --help` explains a command.",
    )
    parser.add_argument("--version", action="version", version=f"algconn {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for name in COMMANDS:
        if name == "status":
            swarm.add_parser(subparsers)
        elif name not in swarm.ORDERS:
            module = import_module(f"{__name__}.{'_' if name in _INTERNAL else ''}{name}")
            module.add_parser(subparsers)
            subparsers.choices[name].set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    spell_out_missing_letters()
    parser = build_parser()
    try:
        try:
            return _dispatch(parser, argv)
        finally:
            if argv is None:  # the process is ending, and a late Ctrl-C must not spoil its status
                signal.signal(signal.SIGINT, signal.SIG_IGN)
            sys.stdout.flush()
    except InputError as error:
        say(f"algconn: error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("algconn: interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED


def _dispatch(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if args.command is None:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"algconn: warning: {message}")
        readers, notes = logging.getLogger("algconn_ros.files"), _Notes()
        readers.setLevel(logging.INFO)
        readers.addHandler(notes)
        try:
            return int(args.run(args))
        finally:
            readers.removeHandler(notes)


class _Notes(logging.Handler):
    """Prints what the readers tell that is no warning, such as the names of the zones."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"algconn: note: {record.getMessage()}")
