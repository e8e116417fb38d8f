"""What every command does alike: --json, -tu and -dt, and messages that name its own flags."""

import ast
import json
import os
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mdacorrel as mc
from mdacorrel.cli import _COMMANDS, _parser, main
from mdacorrel.cli._wording import Wording

pytestmark = pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")

COMMANDS = _parser()[1]
HALVES = "WATER -g 'resid 1:10' --also 'resid 11:20' -e 0.0063"
CHAINS = "PEPTIDE -g 'resid 26:29' --also 'resid 27:30' -e 0.1"
LINES = {
    "groups": "-s BOX",
    "series": f"gyration {CHAINS}",
    "acf": "in.csv --fit exponential",
    "dihedrals": f"{CHAINS} --angles psi",
    "convert": "in.csv out.csv",
    "run": "a.inp",
    "msd": HALVES,
    "velacc": HALVES,
    "viscosity": "p.csv --volume 27000 -T 300",
    "thermal": "j.csv --volume 27000 -T 300",
    "conductivity": "WATER -g 'resid 1:10' --also 'resid 11:20' -T 300 --compound atoms",
    "dielectric": f"{HALVES} -T 300",
    "vanhove": HALVES,
    "scattering": f"{HALVES} --q 1 --max-vectors 2",
    "rotacf": f"{CHAINS} --bonds N H --each",
    "tumbling": CHAINS,
    "nmr": f"{CHAINS} --tumbling 5 --n-exponentials 1",
    "ired": f"{CHAINS} --bonds 'N CA' H",
    "order": f"{HALVES} --bonds OW H",
    "dipoles": HALVES,
    "dos": HALVES,
    "spectrum": "in.csv --correlate",
    "hbond": f"{HALVES} -r 8 -a 60",
    "contacts": f"{HALVES} -r 7",
    "states": "in.csv --edges 0",
    "cluster": f"{CHAINS} --angles psi -r 200",
    "fca": f"{CHAINS} --modes 2",
}
KEYWORD = re.compile(r"(?<![\w/.-])[a-z]\w+=")


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def write_fluxes():
    text = Path("in.csv").read_text()
    Path("p.csv").write_text(text.replace("a,b,c", "pxy (bar),pxz (bar),pyz (bar)"))
    Path("j.csv").write_text(text.replace("a,b,c", "Jx (W/m^2),Jy (W/m^2),Jz (W/m^2)"))


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text))


@pytest.mark.parametrize("name", [name for name in _COMMANDS if name != "demo"])
def test_every_command_reports_alike(command, name):
    Path("a.inp").write_text("correl maxt 9\nenter a zero\nedit a tota 4\nmantime a shift 2\nshow a\nend\n")
    write_fluxes()
    before = set(Path().iterdir())
    common = "" if name in ("run", "groups") else "-tu ns --numbers n.csv"
    outcome = command(f"{name} {LINES[name]} {common} --json")
    found = strict_json(outcome.out)
    assert found["error"] is None and (found["results"] or name == "convert")
    for record in found["results"]:
        assert set(record) >= {"name", "value", "stderr", "interval", "unit", "warnings", "assumptions"}
        assert "ps" not in (record["unit"].removeprefix("1/"), record.get("range_unit"))
    if "--also" in LINES[name]:
        assert len({record["selection"] for record in found["results"]}) == 2
    assert sorted(found["files"]) == sorted(path.name for path in set(Path().iterdir()) - before)
    assert found["warnings"] == [line.removeprefix("warning: ") for line in outcome.err.splitlines()]
    said = " ".join([*found["warnings"], *(text for each in found["results"] for text in each["warnings"])])
    assert not KEYWORD.search(said) and flags_in(said) <= set(COMMANDS[name]._option_string_actions)
    if common and found["results"]:
        values = [np.nan if record["value"] is None else record["value"] for record in found["results"]]
        assert_allclose(pd.read_csv("n.csv", comment="#").value.replace(np.inf, np.nan), values)


def test_a_failure_is_json_too(command):
    outcome = command("acf nowhere.csv --json", 1)
    assert strict_json(outcome.out)["error"] in outcome.err


def test_assumptions_go_with_each_number(command):
    np.savetxt("bare.dat", np.loadtxt("in.csv", delimiter=",", skiprows=1)[:, 1:])
    found = strict_json(command("acf bare.dat --json").out)
    assert "1 ps" in found["assumptions"][0]
    assert [record["assumptions"] for record in found["results"]] == [found["assumptions"]] * 3


def test_the_time_unit_holds_going_in_and_coming_out(command):
    expected = mc.correlate(mc.read_series("in.csv", columns="a")[20:1001:2], n_lags=64)
    tau = mc.correlation_time(expected, cutoff=12)
    line = "acf in.csv -c a -tu ns -b 0.0093 -e 0.5 -dt 0.001 -acflen 64 --cutoff 0.012"
    (record,) = strict_json(command(f"{line} --json --plot a.svg").out)["results"]
    assert (record["unit"], record["range_unit"]) == ("ns", "ns")
    assert_allclose(
        [record["value"], record["stderr"], *record["range"]], np.r_[tau, tau.stderr, 0, 12] / 1000
    )
    assert "0 to 0.012 ns" in command(line).out
    assert Path("a.svg").read_text().count("<!-- lag (ns) -->") == 2
    assert_allclose(np.loadtxt("acf.xvg", comments=list("#@"))[:, :2], np.c_[expected.times / 1000, expected])
    back = mc.read_series("acf.xvg")
    assert (back.time_unit, back.dt) == ("ps", pytest.approx(1))


def test_dt_counts_from_the_first_frame_of_the_file(command):
    command("series time WATER -b 0.35 -e 2 -dt 0.5 -o a.csv")
    assert_allclose(mc.read_series("a.csv"), [0.5, 1, 1.5, 2], rtol=1e-6)
    write_fluxes()
    line = "viscosity p.csv --volume 27000 -T 300 --overwrite"
    assert command(f"{line} -dt 1 -b 2.2").out == command(f"{line} --step 2 -b 3").out
    Path("gap.csv").write_text("time (ps),a\n" + "".join(f"{t},{t}\n" for t in (0, 1, 2, 3, 7, 8, 9)))
    assert "evenly spaced" in command("convert gap.csv b.csv -dt 2", 1).err


def test_members_print_as_a_table(command):
    lines = command("rotacf PEPTIDE --bonds N H --each --numbers tau.csv -e 200").out.splitlines()
    head = next(at for at, line in enumerate(lines) if "resname" in line)
    table = pd.read_csv("tau.csv", comment="#")
    assert [int(line.split()[0]) for line in lines[head + 1 : head + 6]] == [*table.resid] == [*range(26, 31)]
    assert (table.stderr > 0).all()


def test_a_density_of_states_from_a_wrapped_xyz_file(command):
    """Two atoms vibrate across a face of the box, at 15 and 100 THz and with equal energies."""
    with open("a.xyz", "w") as file:
        for time in 0.001 * np.arange(600):
            o, h = (30 / f / m**0.5 * np.sin(2 * np.pi * f * time) % 10 for f, m in ((15, 16), (100, 1.008)))
            file.write(f"2\n\nO {o} 5 5\nH 2 {h} 2\n")
    assert not command("dos -f a.xyz --dt 0.001 --box 10 --unit THz -o a.csv").err
    found = mc.read_series("a.csv")
    areas = [np.asarray(found)[abs(found.times - line) < 14].sum() * found.dt for line in (15, 100)]
    assert areas == pytest.approx([0.5, 0.5], abs=0.01)


def test_files_are_written_after_the_reader_has_left(command, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w", buffering=1) as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(["acf", "in.csv"]) == 141
    assert len(mc.read_series("acf.xvg")) == 512


def library_messages():
    """Each text of whole sentences in the library that names a keyword, with 7 for what is filled in."""
    root = Path(mc.__file__).parent
    for path in (path for path in root.rglob("*.py") if path.parent.name != "cli"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
        skipped |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        for node in (x for x in nodes if isinstance(x, ast.JoinedStr | ast.Constant) and x not in skipped):
            text = "".join(
                str(x.value) if isinstance(x, ast.Constant) else "7" for x in getattr(node, "values", [node])
            )
            if text.endswith(".") and KEYWORD.search(re.sub(r"(?<![\w=])'[^']*'", "", text)):
                yield text


def test_no_message_names_a_keyword_or_a_flag_of_another_command():
    messages = list(library_messages())
    assert len(messages) > 200
    for name, parser in COMMANDS.items():
        wording = Wording(parser, COMMANDS.values())
        for message in messages:
            said = wording(message)
            assert not KEYWORD.search(re.sub(r"(?<![\w=])'[^']*'", "", said)), (name, said)
            assert flags_in(said) - flags_in(message) <= set(parser._option_string_actions), (name, said)


@pytest.mark.parametrize(
    ("name", "message", "expected"),
    [
        ("msd", "Give run(dt=...), or pbc=False.", "Give --dt, or --no-pbc."),
        (
            "msd",
            "Bad. Raise n_lags, or change fit_range.",
            "Bad. Raise --n-lags, or change --begin-fit/--end-fit.",
        ),
        ("dos", "Bad. Raise n_lags, or change fit_range.", "Bad. Raise --n-lags."),
        ("run", "Bad. Raise n_lags, or change fit_range.", "Bad."),
        ("acf", "Bad. Give box=20, or the step as timestep=.", "Bad. Give the step as --timestep."),
        ("acf", 'Bad. Give kind="dihedral", or call unwrap() on it.', "Bad. Give --kind dihedral."),
        ("acf", 'cutoff= is for method="integral".', "--cutoff is for --fit integral."),
        ("acf", "It is refused with strict=True. Use stop=7.", "It is refused with --strict. Use --end."),
        (
            "rotacf",
            'Bad. Pair them, as in find_bonds(atoms, "N", "H").',
            "Bad. Pair them, as in --bonds N H.",
        ),
        ("acf", "Cannot read n_lags/dt=2.csv. Choose among v_pxy, c_msd[4], TotEng, 'x_y=2'.", None),
    ],
)
def test_the_wording(name, message, expected):
    assert Wording(COMMANDS[name], COMMANDS.values(), ["n_lags/dt=2.csv"])(message) == (expected or message)


def test_advice_keeps_to_the_time_unit():
    wording = Wording(COMMANDS["acf"], time_unit="ns")
    assert (
        wording("1 ps is assumed. Give its step in ps, as dt=.")
        == "1 ps is assumed. Give its step in ns, as --dt."
    )


def test_plots_and_tables_name_flags_too(command):
    assert "--n-lags" in command("acf in.csv -c a -acflen 5 --plot a.svg --numbers a.csv").err
    for path in ("a.svg", "a.csv"):
        assert "n-lags" in Path(path).read_text() and "n_lags" not in Path(path).read_text()


@pytest.mark.parametrize("line", ["acf in.csv -c a -acflen 5", "hbond WATER -r 8 -a 60 -acflen 16"])
def test_a_picture_shows_each_warning_once(command, line):
    assert "has not decayed" in command(f"{line} --plot a.svg").err
    assert Path("a.svg").read_text().count("has not decayed") == 1


def test_a_member_without_a_number_does_not_cost_the_others_theirs(command):
    table = np.loadtxt("in.csv", delimiter=",", skiprows=1)
    table[:, 2] = 0
    np.savetxt("flat.csv", table, delimiter=",", header="time (ps),a,b,c", comments="")
    found = strict_json(command("acf flat.csv -nonormalize --json").out)
    assert [record["member"] for record in found["results"]] == ["a", "c"]
    assert "1 of the 3 members" in found["warnings"][0]
