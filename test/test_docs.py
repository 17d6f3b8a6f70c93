"""Runs the examples in the manual: each page in a scratch folder, from top to bottom.

| Fence | What happens |
|---|---|
| `python` | It is run. The blocks of a page share their names |
| `console` | Each `algconn` line must exit with 0, and print every "λ2 = ..." shown under it |
| any, with a file name after the language | It is saved under that name |
| others, such as `sh` | Nothing |
"""

import re
import shlex
import typing
from pathlib import Path

import pytest

import algconn_ros
from algconn_ros.cli import main
from algconn_ros.scenario.base import Section
from algconn_ros.scenario.model import Scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```$")
COMMAND = re.compile(r"(?m)^(?:\$ )?algconn (.*)\n((?:(?!\$ |algconn ).*\n)*)")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", page.read_text("utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def examples(page):
    fences = FENCE.findall(page.read_text("utf-8"))
    return [fence for fence in fences if fence[0] in ("python", "console") or fence[1]]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, file, text in examples(page):
        if file:
            Path(file).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        else:
            for words, shown in COMMAND.findall(text.replace("\\\n", "")):
                status = main(shlex.split(words, comments=True))
                printed = capsys.readouterr()
                assert status == 0, f"algconn {words}\n{printed.err}"
                for figure in re.findall(r"λ2 = [\d.]+", shown):
                    assert figure in printed.out, f"algconn {words}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)]*)\)", prose)
    missing = [
        f"{name}#{anchor}"
        for name, anchor in targets
        if not (path := page.parent / (name or page.name)).exists()
        or (anchor and anchor not in anchors(path))
    ]
    assert missing == []


def test_every_scenario_key_is_in_the_reference():
    def keys(model):
        for name, field in model.model_fields.items():
            inner = list(sections(field.annotation))
            yield from (key for each in inner for key in keys(each)) if inner else [name]

    def sections(kind):
        if isinstance(kind, type) and issubclass(kind, Section):
            yield kind
        for part in typing.get_args(kind):
            yield from sections(part)

    prose = FENCE.sub("", (ROOT / "docs" / "scenario.md").read_text("utf-8"))
    quoted = re.findall(r"`([^`]+)`", prose)
    assert set(keys(Scenario)) - set(re.findall(r"\w+", " ".join(quoted))) == set()


def test_every_public_name_is_used_in_an_example_of_the_python_reference():
    code = "".join(text for _, _, text in examples(ROOT / "docs" / "python.md"))
    used = set(re.findall(r"algconn_ros\.(\w+)", code))
    assert set(algconn_ros.__all__) - used == set()
