"""The code in the README, the docs and the docstrings runs, and they name only commands that exist."""

import ast
import doctest
import re
import shlex
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from MDAnalysisTests import datafiles

from docs.api_pages import BASES, public
from examples.refresh import PAGES, ROOT, STEP, run_page
from mdacorrel import CorrelWarning
from mdacorrel.cli import _parser


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    """As far as it needs no simulation. Of the rest, the syntax and the imports are checked."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    text, _ = run_page(page)
    assert all(step["output"] != "" for step in STEP.finditer(text)), (
        "an output is shown, but none is printed"
    )
    for code in blocks(page, "python"):
        imports = [node for node in ast.parse(code).body if isinstance(node, ast.Import | ast.ImportFrom)]
        exec(compile(ast.Module(imports, []), page.name, "exec"), {})


@pytest.mark.parametrize("files", [("PSF", "DCD"), ("TPR", "XTC"), ("GRO", "XTC")], ids="-".join)
def test_the_readme_works_on_a_protein_with_prolines(files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = blocks(ROOT / "README.md", "python")[0]
    paths = [getattr(datafiles, name) for name in files]
    with pytest.warns(CorrelWarning, match="plateau"):  # these runs are short
        exec(code.replace("Universe(PSF, DCD)", f"Universe(*{paths})"), names := {})
    residues = names["u"].select_atoms("protein").residues[1:]
    assert names["s2"].resid.tolist() == residues[residues.resnames != "PRO"].resids.tolist()
    assert 0.6 < np.median(names["s2"].value) < 0.95


def test_the_figures_are_those_that_the_pages_draw():
    drawn = {
        (page.parent / step["figure"]).resolve()
        for page in PAGES
        for step in STEP.finditer(page.read_text(encoding="utf-8"))
        if step["figure"]
    }
    assert drawn == set((ROOT / "docs" / "figures").glob("*"))


def test_the_examples_in_the_docstrings_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks(ROOT / "docs" / "api.md", "python")[0], names := {})
    ran = 0
    for path, thing in public().items():
        namespace = dict(names)
        examples = doctest.DocTestParser().get_examples(thing.__doc__)
        assert examples or not isinstance(thing, type) or thing.__name__ in BASES, f"{path} has no example"
        for example in examples:
            code = compile(example.source, path, "exec")
            if not example.options.get(doctest.SKIP):
                with warnings.catch_warnings(action="ignore", category=CorrelWarning):
                    exec(code, namespace)
                ran += 1
        plt.close("all")
    assert ran > 50


def test_every_command_line_in_the_docs_and_the_help_parses():
    commands = _parser()[1]
    texts = [text for page in PAGES for text in blocks(page, "(?:sh|bash|console)")]
    texts += [command.epilog for command in commands.values()]
    lines = re.findall(r"^[$ ]*mdacorrel (\w.*)", "\n".join(texts).replace("\\\n", " "), re.MULTILINE)
    assert {line.split()[0] for line in lines} == set(commands)
    for name, *words in (
        shlex.split(re.split(r" [>|] ", line)[0], comments=True) for line in lines if "--help" not in line
    ):
        commands[name].parse_intermixed_args(words)
