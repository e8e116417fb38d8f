"""The Python in the README and the docs runs as printed, and the pages name only commands that exist."""

import re
import shlex
import warnings
from pathlib import Path

import pytest

from mdacorrel.cli import _parser

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "More than 20 figures")
        for number, code in enumerate(blocks(page, "python"), 1):
            exec(compile(code, f"{page.name}, block {number}", "exec"), namespace)
    assert len(namespace) > 2


def test_every_command_line_in_the_docs_and_the_help_parses():
    commands = _parser()[1]
    texts = [text for page in PAGES for text in blocks(page, "(?:sh|bash|console)")]
    texts += [command.epilog for command in commands.values()]
    lines = re.findall(r"^[$ ]*mdacorrel (\w.*)", "\n".join(texts).replace("\\\n", " "), re.MULTILINE)
    assert {line.split()[0] for line in lines} == set(commands)
    for name, *words in (shlex.split(line, comments=True) for line in lines if "--help" not in line):
        commands[name].parse_intermixed_args(words)
