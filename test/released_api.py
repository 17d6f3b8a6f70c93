"""Describes the public names of the `algconn_ros` on the path, with their parameters.

At a release, add its lines to the stored ones:

    scripts/env python test/released_api.py | LC_ALL=C sort -u -o FILE - FILE

where FILE is test/data/released_api.txt. A line is `module name` or `module name(a, b=, *, c=)`.
"""

import ast
import inspect
from enum import Enum
from importlib import import_module
from pathlib import Path

import algconn_ros


def public_names():
    """Yield the module and name of all that is defined without an underscore, but for kernels."""
    root = Path(algconn_ros.__file__).parent
    for path in sorted(root.rglob("*.py")):
        parts = [
            part for part in path.relative_to(root).with_suffix("").parts if part != "__init__"
        ]
        if parts and not any(part.startswith("_") for part in parts):
            for name in _defined(ast.parse(path.read_text("utf-8"))):
                yield ".".join(parts), name


def _defined(tree):
    for node in tree.body:
        names = []
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            compiled = any("kernel" in ast.unparse(each) for each in node.decorator_list)
            names = [] if compiled else [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = [each.id for t in targets for each in ast.walk(t) if isinstance(each, ast.Name)]
            names = ast.literal_eval(node.value) if names == ["__all__"] else names
        yield from (name for name in names if not name.startswith("_"))


def parameters(function):
    """Return a function's parameters as they are stored; "" if it has no signature of ours."""
    ours = getattr(function, "__module__", "").startswith("algconn_ros")
    if not (ours and (inspect.isroutine(function) or inspect.isclass(function))):
        return ""
    if inspect.isclass(function) and issubclass(function, Exception | Enum | str):
        return ""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append(each.name + ("" if each.default is each.empty else "="))
    return f"({', '.join(words)})"


def described():
    """Yield a line for each public name, and for each public member of a class."""
    for module, name in public_names():
        value = getattr(import_module(f"algconn_ros.{module}"), name)
        yield f"{module} {name}{parameters(value)}"
        if inspect.isclass(value) and value.__module__ == f"algconn_ros.{module}":
            for member in vars(value):
                if not member.startswith(("_", "model_")):
                    yield f"{module} {name}.{member}{parameters(getattr(value, member))}"


if __name__ == "__main__":
    print(*described(), sep="\n")
