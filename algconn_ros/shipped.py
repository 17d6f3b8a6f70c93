"""Where the shipped scenarios, gain tables and examples are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent

# An installed package holds a copy; a source checkout has the folder beside the package.
CONFIG_DIR = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"
