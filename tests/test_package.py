"""The layers import downwards only, and the public names are all there."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import mdacorrel as mc

PACKAGE = Path(mc.__file__).parent
LAYERS = [
    {"__init__", "__main__"},
    {"cli"},
    {"script"},
    {"analysis"},
    {"_engine", "_forcefield"},
    {"_atoms"},
    {"frames"},
    {"viscosity", "heat"},
    {"_thermo_output"},
    {"tables", "charmmio"},
    {"lifetimes", "tumbling", "_electrolytes"},
    {"corfun", "spectral", "clustering", "covariance", "fca", "transport", "relaxation", "vibrations", "nmr"},
    {"timeseries"},
    {"results"},
    {"geometry"},
    {"_compiled"},
    {"plotting"},
    {"_support", "_version", "data"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports(path):
    """The top-level modules, ours or others', that a file imports anywhere."""
    package = list(path.relative_to(PACKAGE).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            parts = base + (node.module.split(".") if node.module else [])
            yield from parts[:1] or (alias.name for alias in node.names)


def test_imports_point_down():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        level = LEVEL[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
        for name in imports(path):
            if LEVEL.get(name, level) < level or (name == "MDAnalysis" and level > LEVEL["frames"]):
                wrong.append(f"{path.name} imports {name}")
    assert not wrong


def own_imports(path):
    """The files of this package that a file imports, at any time, or for typing only."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                places = [place for base in (module / alias.name, module) for place in files_of(base)]
                yield from [place for place in places if place.exists() and place != path][:1]


def files_of(module):
    return [module.with_name(f"{module.name}.py"), module / "__init__.py"]


def test_no_imports_go_round_in_a_circle():
    graph = {path: set(own_imports(path)) for path in PACKAGE.rglob("*.py")}
    assert PACKAGE / "_engine/job.py" in graph[PACKAGE / "analysis/base.py"]
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def private_attributes(path):
    """The private names that a file defines, and those that it takes from any object but its own."""
    defined, taken = set(), set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls", "super()"):
            taken.add(node.attr)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            defined.add(node.attr)
    return ({name for name in names if re.match("_[a-z]", name)} for names in (defined, taken))


def test_no_room_uses_the_private_attributes_of_another():
    defined, taken = defaultdict(set), defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        room, (own, others) = path.relative_to(PACKAGE).parts[0], private_attributes(path)
        defined[room] |= own
        taken[room] |= others
    assert "_basis" in defined["corfun"] & taken["corfun"]
    ours = set().union(*defined.values()) - {"_topology", "_unwrap"}  # MDAnalysis has these names too
    inherited = {("spectral.py", "_adopt"), ("corfun", "_draw")}  # by their own subclasses of TimeSeries
    assert {(room, name) for room in taken for name in taken[room] & ours - defined[room]} <= inherited


def test_the_architecture_lists_every_room_in_order():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text(encoding="utf-8")
    rows = page.partition("| Room | Job |")[2].partition("\n\n")[0].splitlines()[2:]
    listed = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in rows]
    assert {name for row in listed for name in row} == set(LEVEL) - {"__init__", "__main__", "_version"}
    levels = [level for row in listed for level in sorted(LEVEL[name] for name in row)]
    assert levels == sorted(levels)


@pytest.mark.parametrize("room", ["cli", "script"])
def test_the_command_line_and_scripts_leave_the_machinery_alone(room):
    used = {found for path in (PACKAGE / room).rglob("*.py") for found in own_imports(path)}
    rooms = {path.relative_to(PACKAGE).parts[0] for path in used}
    assert rooms.isdisjoint({"_engine", "_atoms"})


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import mdacorrel.cli as c; c._parser()", ["numpy"]),
        (
            "import mdacorrel as mc; mc.correlate, mc.read_series, mc.art2",
            ["MDAnalysis", "matplotlib", "scipy"],
        ),
        ("import mdacorrel.analysis", ["matplotlib.pyplot", "dask", "openmm", "freesasa"]),
    ],
)
def test_heavy_imports_wait_until_they_are_needed(code, absent):
    check = f"{code}; import sys; print([name for name in {absent} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize("name", ["mdacorrel", *(f"mdacorrel.{name}" for name in mc._MODULES)])
def test_public_names_exist_and_are_documented(name):
    module = importlib.import_module(name)
    found = {public: getattr(module, public) for public in module.__all__}
    assert [public for public, thing in found.items() if callable(thing) and not thing.__doc__] == []
