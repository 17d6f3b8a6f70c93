"""Fills a page's template. A page is one file, which needs no other and no internet."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from algconn_ros import __version__


def filled(template: str, scripts: Sequence[str], **values: Any) -> str:
    """Return the page. Users' text is escaped, and its policy lets only its own script run."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = '"use strict";\n' + "\n".join(map(_asset, scripts))
    return environment.from_string(_asset(template)).render(
        version=__version__,
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **values,
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")
