"""The commands conductivity and dielectric give the library's numbers."""

import json

import numpy as np
import pytest

import mdacorrel as mc
from benchmarks.electrolytes import EDGE, model
from mdacorrel.analysis import Conductivity, Dielectric

from ..systems import write


@pytest.fixture(scope="module")
def salt(tmp_path_factory):
    folder, u = tmp_path_factory.mktemp("salt"), model(0, 3000)
    u.add_TopologyAttr("radii", np.ones(len(u.atoms)))
    u.add_TopologyAttr("resids", np.arange(1, 25))
    u.atoms.names = ["NA"] * 8 + ["CL"] * 8 + ["O", "H"] * 8
    u.atoms.write(folder / "salt.pqr")
    u.atoms.masses = [22.98977] * 8 + [35.45] * 8 + [15.999, 1.008] * 8
    write(u, folder / "salt.trr")
    with open(folder / "ions.xyz", "w") as file:
        for _ in u.trajectory:
            rows = zip(["Na"] * 8 + ["Cl"] * 8, u.atoms.positions[:16], strict=True)
            file.write("16\n\n" + "".join(f"{name} {x} {y} {z}\n" for name, (x, y, z) in rows))
    return u, folder


def numbers(outcome):
    return {
        (each["name"], each.get("method"), each["member"]): each
        for each in json.loads(outcome.out)["results"]
    }


def test_conductivity(command, salt):
    u, folder = salt
    expected = Conductivity(u, 300, fit_range=(1, 3)).run().results
    line = f"conductivity -s {folder}/salt.pqr -f {folder}/salt.trr -T 300 -bfit 1 -efit 3"
    found = numbers(command(f"{line} --json --plot"))
    for key, value in {
        ("conductivity", "Einstein-Helfand", None): expected.conductivity,
        ("conductivity", "Green-Kubo", None): expected.green_kubo,
        ("transference number", "Einstein-Helfand", "NA"): expected.transference["NA"],
        ("L(NA, CL)", "Einstein-Helfand", None): expected.onsager["NA", "CL"],
    }.items():
        assert [found[key]["value"], found[key]["stderr"]] == pytest.approx([value, value.stderr], 1e-3)
    assert np.asarray(mc.read_series("conductivity.xvg"))[10] == pytest.approx(expected.correlation[10], 1e-4)


def test_the_conductivity_of_a_melt_in_a_wrapped_xyz_file(command, salt):
    u, folder = salt
    line = f"conductivity -f {folder}/ions.xyz --box {EDGE} --dt 0.1 -T 300"
    assert "as in --charges NA=1 CL=-1." in command(line, status=1).err
    assert "CL=-1" in command(f"{line} --charges Na", status=2).err
    found = numbers(command(f"{line} --charges Na=1 Cl=-1 --compound atoms --json"))
    expected = Conductivity(u, 300).run().results.conductivity
    assert found["conductivity", "Einstein-Helfand", None]["value"] == pytest.approx(expected, 1e-4)


def test_dielectric(command, salt):
    u, folder = salt
    expected = Dielectric(u, 300).run().results
    line = f"dielectric -s {folder}/salt.pqr -f {folder}/salt.trr -temp 300 --json --plot --correlation c.csv"
    found = numbers(command(line))["permittivity", "conducting boundary", None]
    assert found["value"] == pytest.approx(expected.permittivity, 1e-4)
    spectrum = mc.read_series("dielectric.xvg")
    assert spectrum.time_unit == "GHz" and spectrum.values[0].max() == pytest.approx(found["value"], 1e-5)
    assert np.asarray(mc.read_series("c.csv"))[0] == 1
