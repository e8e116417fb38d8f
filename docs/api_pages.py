"""A Sphinx extension that writes a page for each public class and function into docs/api."""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path
from typing import Any

import mdacorrel
from mdacorrel import analysis
from mdacorrel.results import Result

# Of the other modules, only the classes of results get a page. Their other names serve the package itself.
MODULES = ("mdacorrel", "mdacorrel.analysis", "mdacorrel.script", "mdacorrel.charmmio")
BASES = (
    "Result",
    "BlockAnalysis",
    "SeriesAnalysis",
    "TupleSeries",
    "GroupSeries",
    "CorrelationAnalysis",
    "Setup",
    "View",
)
GROUPS = {
    "correlations": "Analyses that give correlation functions, coefficients or modes",
    "series": "Analyses that give a time series",
    "helpers": "Loading, choosing atoms, and running",
    "functions": "Functions on series and arrays",
    "results": "Results",
    "charmm": "CHARMM's scripts and files",
    "bases": "Base classes",
}


def public() -> dict[str, Any]:
    """Every public class and function, by its full name."""
    others = [
        info.name for info in pkgutil.iter_modules(mdacorrel.__path__, "mdacorrel.") if "._" not in info.name
    ]
    found: dict[str, Any] = {}
    for module in map(importlib.import_module, (*MODULES, *others)):
        for name in module.__all__:
            thing = getattr(module, name)
            if module.__name__ in MODULES:
                wanted = inspect.isclass(thing) or inspect.isfunction(thing)
            else:
                wanted = inspect.isclass(thing) and issubclass(thing, Result)
            if wanted and thing not in found.values():
                found[f"{module.__name__}.{name}"] = thing
    return found


def group(path: str, thing: Any) -> str:
    module, name = path.rsplit(".", 1)
    if module.endswith(("script", "charmmio")) or name == "run_script":
        return "charmm"
    if name in BASES:
        return "bases"
    if module != analysis.__name__:
        return "results" if inspect.isclass(thing) else "functions"
    if not hasattr(thing, "run") or thing is analysis.Collection:
        return "helpers"
    return "series" if issubclass(thing, analysis.SeriesAnalysis) else "correlations"


def page(path: str, thing: Any) -> str:
    module, name = path.rsplit(".", 1)
    lines = [
        name,
        "=" * len(name),
        "",
        f"``from {module} import {name}``",
        "",
        f".. currentmodule:: {module}",
        "",
    ]
    if inspect.isfunction(thing):
        return "\n".join([*lines, f".. autofunction:: {name}", ""])
    lines += [f".. autoclass:: {name}", "   :members:"]
    if thing is analysis.BlockAnalysis:
        lines += ["   :inherited-members: AnalysisBase"]
    elif hasattr(thing, "run"):
        lines += ["", "`~BlockAnalysis.run` takes the frames, the fit, the clock and the back end."]
    elif hasattr(thing, "to_dataframe") and thing.__name__ != "Result":
        lines += [
            "",
            "Like :doc:`every result <../results>`, it has ``to_dataframe()``, and `save` takes it.",
        ]
    if name in BASES:
        lines += ["", ":doc:`../architecture` shows how to write an analysis of your own."]
    else:
        lines += ["", "The example uses :ref:`these names <example-names>`."]
    return "\n".join([*lines, ""])


def index(things: dict[str, Any]) -> str:
    """For each group, a table of its names with the first lines of their docstrings."""
    lines = []
    for key, title in GROUPS.items():
        paths = sorted(
            (p for p in things if group(p, things[p]) == key), key=lambda p: p.split(".")[-1].lower()
        )
        lines += [title, "-" * len(title), "", ".. list-table::", "   :widths: 1 3", ""]
        for path in paths:
            lines += [f"   * - `~{path}`", f"     - {summary(things[path])}"]
        lines += ["", ".. toctree::", "   :hidden:", "", *(f"   api/{path}" for path in paths), ""]
    return "\n".join(lines)


def summary(thing: Any) -> str:
    paragraph = " ".join(inspect.cleandoc(thing.__doc__).split("\n\n")[0].split())
    return re.split(r"(?<=\.) (?=[A-Z`])", paragraph)[0]


def write_pages(app: Any) -> None:
    folder, things = Path(app.srcdir) / "api", public()
    files = {folder / f"{path}.rst": page(path, thing) for path, thing in things.items()}
    files[folder / "tables.txt"] = index(things)
    folder.mkdir(exist_ok=True)
    for old in set(folder.iterdir()) - set(files):
        old.unlink()
    for file, text in files.items():
        if not file.exists() or file.read_text(encoding="utf-8") != text:
            file.write_text(text, encoding="utf-8")


def section(thing: Any, title: str) -> list[str]:
    """The lines of one section of a docstring, without its heading."""
    text = inspect.cleandoc(thing.__doc__ or "")
    found = re.search(rf"^{title}\n-+\n(.*?)(?=\n\n\w[\w ]*\n-+\n|\Z)", text, re.DOTALL | re.MULTILINE)
    return found[1].splitlines() if found else []


def inherit_results(app: Any, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """An analysis that lists no results of its own has those of its base class."""
    if kind != "class" or not hasattr(thing, "run") or "Attributes" in lines:
        return
    bases = [base for base in thing.__mro__ if base.__module__.startswith("mdacorrel")]
    if inherited := next(filter(None, (section(base, "Attributes") for base in bases)), None):
        at = min(
            (lines.index(title) for title in ("Examples", "References") if title in lines), default=len(lines)
        )
        lines[at:at] = ["", "Attributes", "----------", *inherited, ""]


def link_short_names(app: Any, env: Any, node: Any, content: Any) -> Any:
    """Docstrings write `Estimate` for mdacorrel.Estimate, whichever module they are in."""
    from sphinx.util.nodes import make_refnode

    if node.get("refdomain") != "py":
        return None
    for module in ("mdacorrel", "mdacorrel.analysis"):
        if entry := env.get_domain("py").objects.get(f"{module}.{node['reftarget']}"):
            return make_refnode(app.builder, node["refdoc"], entry.docname, entry.node_id, content)
    return None


def setup(app: Any) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-docstring", inherit_results, priority=100)  # before Napoleon
    app.connect("missing-reference", link_short_names)
    return {"parallel_read_safe": True}
