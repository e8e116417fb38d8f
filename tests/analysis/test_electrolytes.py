"""Conductivity and permittivity, against plain loops and a model with known answers."""

from types import SimpleNamespace

import MDAnalysis as mda
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import constants

import mdacorrel as mc
from benchmarks.electrolytes import DT, EDGE, TEMPERATURE, estimates, model, truth
from mdacorrel.analysis import MSD, Collection, Conductivity, Dielectric

from ..systems import SKEWED, load, on_disk, particles, water_motion, water_topology, wrapped

FIT = (0.5, 2.0)
quiet = pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")  # these runs are too short


def salt(seed=0, box=SKEWED, breathing=0.0, n_frames=120):
    """Six waters, two waters that carry a charge of -1, and two atoms of +1; and their true positions."""
    positions, velocities = water_motion(10, n_frames, seed)
    u = mda.Merge(water_topology(10).atoms[[*range(24), 24, 27]])
    u.residues.resnames = ["SOL"] * 6 + ["ANI"] * 2 + ["K"] * 2
    u.atoms.charges = [-0.8, 0.4, 0.4] * 6 + [-0.6, -0.5, 0.1] * 2 + [1, 1]
    positions, velocities = positions[:, [*range(25), 27]], velocities[:, [*range(25), 27]]
    sizes = 1 + breathing * np.sin(np.arange(n_frames))
    boxes = np.column_stack([sizes[:, None] * box[:3], np.tile(box[3:], (n_frames, 1))])
    return load(u, wrapped(positions, boxes), velocities=velocities, box=boxes, dt=0.1), positions


def centers(u, vectors):
    return np.stack(
        [np.average(vectors[:, each.atoms.ix], 1, each.atoms.masses) for each in u.residues], axis=1
    )


def fitted_slope(a, b):
    lags = np.arange(5, 21)
    return np.polyfit(0.1 * lags, [((a[k:] - a[:-k]) * (b[k:] - b[:-k])).sum(-1).mean() for k in lags], 1)[0]


def thermal(u):
    return constants.k * 300 * np.mean([ts.volume for ts in u.trajectory]) * 1e-30


@quiet
@settings(max_examples=5)
@given(st.integers(0, 99))
def test_every_result_is_that_of_a_plain_loop(seed):
    u, positions = salt(seed)
    paths, q = centers(u, positions), u.residues.charges
    found = Conductivity(u, 300, fit_range=FIT, cutoff=1.0).run().results
    factor = constants.e**2 * 1e-8 / (6 * thermal(u))
    total = np.einsum("fmc,m->fc", paths, q)
    assert found.conductivity == pytest.approx(factor * fitted_slope(total, total), 1e-4)
    alone = factor * sum(
        z**2 * fitted_slope(path, path) for z, path in zip(q, paths.swapaxes(0, 1), strict=True)
    )
    assert found.nernst_einstein == pytest.approx(alone, 1e-4)
    assert found.haven_ratio == pytest.approx(alone / found.conductivity, 1e-4)
    assert found.counts == {"SOL": 6, "ANI": 2, "K": 2} and found.charges == {"SOL": 0, "ANI": -1, "K": 1}
    about = paths - np.average(positions, 1, u.atoms.masses)[:, None]
    sums = {name: about[:, u.residues.resnames == name].sum(1) for name in found.counts}
    for (a, b), value in found.onsager.items():
        assert value == pytest.approx(factor * fitted_slope(sums[a], sums[b]), 1e-4, abs=1e-3)
    assert len(found.onsager) == 9
    assert found.transference["K"] == pytest.approx(
        fitted_slope(sums["K"], total) / fitted_slope(total, total), 1e-3
    )
    assert found.transference.value.sum() == pytest.approx(1)
    assert found.diffusion["SOL"] == pytest.approx(fitted_slope(paths[:, :6], paths[:, :6]) / 6, 1e-4)
    current = np.einsum("fmc,m->fc", centers(u, u.trajectory.velocity_array), q)
    function = [(current[k:] * current[: len(current) - k]).sum(1).mean() for k in range(11)]
    area = 0.1 * (np.sum(function) - (function[0] + function[-1]) / 2)
    assert found.green_kubo == pytest.approx(2 * factor * area, 1e-5)


@quiet
@pytest.mark.parametrize("breathing", [0, 0.03])
def test_the_permittivity_is_that_of_a_plain_loop_with_ions_and_a_changing_box(breathing):
    u, positions = salt(breathing=breathing)
    offsets = positions - centers(u, positions)[:, u.atoms.resindices]
    dipoles = (offsets * u.atoms.charges[:, None])[:, :24].reshape(-1, 8, 3, 3).sum(2)
    variance = dipoles.sum(1).var(0).sum()
    y = variance * (constants.e * 1e-10) ** 2 / (3 * constants.epsilon_0 * thermal(u))
    found = Dielectric(u, 300).run().results
    assert found.permittivity == pytest.approx(1 + y, 1e-5) == found.running.values[-1].item()
    assert found.kirkwood == pytest.approx(variance / 8 / np.linalg.norm(dipoles, axis=2).mean() ** 2, 1e-5)
    assert_allclose(np.asarray(found.spectrum)[0], [1 + y, 0], rtol=1e-5)
    field = Dielectric(u, 300, reaction_field=5).run().results.permittivity
    assert field == pytest.approx((11 + 10 * y) / (11 - y), 1e-5)


@pytest.fixture(scope="module")
def long_run():
    return model(1, 20_000)


def test_a_long_run_gives_the_answers_of_the_model_without_a_warning(long_run):
    found = estimates(long_run)
    for name, value in truth().items():
        assert abs(found[name] - value) < 3.5 * found[name].stderr < 0.3 * abs(value), name


def test_the_spectrum_of_a_debye_process(long_run):
    found, known = Dielectric(long_run, TEMPERATURE).run().results.spectrum, truth()
    assert found.frequency_unit == "GHz" and found.frequencies[-1] == pytest.approx(500 / DT)
    turns = 2e-3 * np.pi * found.frequencies * known["relaxation_time"]
    debye = 1 + (known["permittivity"] - 1) / (1 + 1j * turns)
    slow = turns < 10
    misses = np.abs(np.asarray(found) - np.column_stack([debye.real, -debye.imag]))[slow]
    assert (misses <= 3.5 * found.stderr[slow] + 1e-3).all() and found.stderr.max() < 0.04


@quiet
def test_the_intervals_of_given_ranges_hold():
    known, runs = truth(), [estimates(model(seed, 1500), (1.5, 3), 2) for seed in range(25)]
    held = [run[name].interval[0] <= known[name] <= run[name].interval[1] for run in runs for name in known]
    assert 0.88 < np.mean(held) < 1


@quiet
def test_the_back_end_the_budget_and_a_collection_change_nothing(backend, tmp_path):
    u = on_disk(salt()[0], tmp_path / "salt.trr")
    alone = [Conductivity(u, 300, fit_range=FIT).run().results, Dielectric(u, 300).run().results]
    both = Collection(Conductivity(u, 300, fit_range=FIT, max_memory="8MB"), Dielectric(u, 300))
    for one, other in zip(alone, both.run(**backend), strict=True):
        assert_allclose(
            one.to_dataframe()[["value", "stderr"]], other.results.to_dataframe()[["value", "stderr"]]
        )


@quiet
def test_the_ions_alone_give_the_same_as_everything():
    u = salt()[0]
    whole = Conductivity(u, 300, fit_range=FIT).run().results
    for ions in (
        Conductivity(u.select_atoms("not resname SOL"), 300, fit_range=FIT).run().results,
        Conductivity(u, 300, fit_range=FIT).run(select="not resname SOL").results,
    ):
        assert ions.diffusion.members == ("ANI", "K")
        assert_allclose(ions.transference.value, whole.transference.value)
        assert ions.onsager["K", "ANI"] == pytest.approx(whole.onsager["K", "ANI"])


@quiet
def test_a_drift_of_everything_changes_only_the_diffusion_unless_it_is_removed():
    u, positions = salt()
    still = Conductivity(u, 300, fit_range=FIT, remove_drift=True).run().results
    load(u, wrapped(positions + 0.4 * np.arange(120)[:, None, None], SKEWED), box=SKEWED, dt=0.1)
    moving = Conductivity(u, 300, fit_range=FIT, remove_drift=True).run().results
    assert moving.green_kubo is None
    for name in ("conductivity", "nernst_einstein"):
        assert moving[name] == pytest.approx(still[name], 1e-4)
    assert_allclose(moving.transference.value, still.transference.value, rtol=1e-3)


@quiet
def test_charges_can_be_given():
    u = salt()[0]
    expected = Conductivity(u, 300, fit_range=FIT).run().results.conductivity
    permittivity, charges = Dielectric(u.atoms[:18], 300).run().results.permittivity, u.atoms.charges
    u.del_TopologyAttr("charges")
    with pytest.raises(ValueError, match=r"no charges.*charges="):
        Conductivity(u, 300).run()
    for atoms, given_ in (u, charges), (u.atoms[::-1], charges[::-1]), (u, {"K": 1, "ANI": -1}):
        found = Conductivity(atoms, 300, charges=given_, fit_range=FIT).run().results
        assert found.conductivity == pytest.approx(expected)
    by_name = Dielectric(u.atoms[:18], 300, charges={"OW": -0.8, "HW1": 0.4, "HW2": 0.4}).run()
    assert by_name.results.permittivity == pytest.approx(permittivity)
    with pytest.raises(ValueError, match="'ANI', which is no atom name"):
        Dielectric(u, 300, charges={"ANI": -1}).run()
    with pytest.raises(ValueError, match=r"'Na', which is no residue.*ANI"):
        Conductivity(u, 300, charges={"Na": 1}).run()
    with pytest.raises(ValueError, match="26 atoms"):
        Conductivity(u, 300, charges=[1, -1]).run()


@quiet
def test_input_that_cannot_give_the_answer():
    u = salt()[0]
    with pytest.raises(ValueError, match=r"net charge of \+2 \(2 K of \+1\).*allow_net_charge"):
        Conductivity(u.select_atoms("resname K"), 300).run()
    cations = (
        Conductivity(u.select_atoms("resname K"), 300, fit_range=FIT, allow_net_charge=True).run().results
    )
    assert cations.conductivity == pytest.approx(cations.onsager["K", "K"]) and cations.transference["K"] == 1
    with pytest.raises(ValueError, match=r"None of the molecules \(SOL\) has a net charge"):
        Conductivity(u.atoms[:18], 300).run()
    with pytest.raises(ValueError, match="none has a dipole"):
        Dielectric(u.select_atoms("resname K"), 300).run()
    with pytest.raises(ValueError, match="orient="):
        Dielectric(u, 300).run(orient=True)
    with pytest.raises(ValueError, match="temperature"):
        Dielectric(u, 0)
    with pytest.warns(mc.CorrelWarning, match="nearly half the box"):
        Conductivity(salt(n_frames=3000)[0], 300).run(step=100)
    with pytest.warns(mc.CorrelWarning, match="fewer than 100 relaxation times"):
        assert Dielectric(u, 300).run().results.permittivity.warnings


@quiet
def test_a_sample_without_a_box_needs_its_volume():
    u, positions = salt()
    expected = Dielectric(u, 300).run().results
    load(u, positions, dt=0.1)
    with pytest.raises(ValueError, match=r"box=.*volume="):
        Dielectric(u, 300).run()
    found = Dielectric(u, 300, volume=expected.volume).run().results
    assert found.permittivity == pytest.approx(expected.permittivity)


@quiet
def test_velocities_that_do_not_resolve_the_current_are_left_out(long_run):
    assert Conductivity(long_run, 300).run(step=10).results.green_kubo is None
    assert Conductivity(long_run, 300, green_kubo=True).run(step=10).results.green_kubo.warnings


@quiet
def test_a_lattice_that_stands_still_and_has_no_masses():
    paths = np.cumsum(np.random.default_rng(0).normal(0, 0.3, (400, 20, 3)), axis=0)
    paths[:, 10:] = 2.0 * np.arange(10)[:, None]
    u = particles(paths % EDGE, box=(EDGE,) * 3 + (90,) * 3, dt=0.1)
    u.add_TopologyAttr("types", ["1"] * 10 + ["2"] * 10)
    u.del_TopologyAttr("masses")
    found = Conductivity(u, 300, charges={1: 1, 2: -1}, compound="atoms").run().results
    assert found.diffusion["type 2"] == 0 and found.transference["type 1"] == pytest.approx(1)
    assert found.diffusion["type 1"] == pytest.approx(mc.einstein_diffusion(MSD(u.atoms[:10]).run()))
    assert "centre of mass is taken to be at rest" in found.conductivity.assumptions[0]


@quiet
def test_the_current_of_ions_in_a_lattice_is_relative_to_the_lattice():
    rng = np.random.default_rng(0)
    velocities = rng.normal(0, 3, (300, 20, 3)) * (np.arange(20) < 10)[:, None]
    paths = rng.uniform(0, EDGE, (20, 3)) + 0.1 * np.cumsum(velocities, axis=0)
    total = paths[:, :10].sum(1)
    paths, velocities = (x - x.mean(1, keepdims=True) for x in (paths, velocities))  # the lattice recoils
    u = particles(paths % EDGE, velocities=velocities, box=(EDGE,) * 3 + (90,) * 3, dt=0.1)
    u.add_TopologyAttr("charges", [1] * 10 + [-1] * 10)
    options = {"compound": "atoms", "fit_range": FIT, "cutoff": 0.5, "allow_net_charge": True}
    whole, ions = (Conductivity(atoms, 300, **options).run().results for atoms in (u, u.atoms[:10]))
    expected = constants.e**2 * 1e-8 / (6 * thermal(u)) * fitted_slope(total, total)
    assert_allclose([whole.conductivity, ions.conductivity], expected, rtol=1e-4)
    assert ions.green_kubo == pytest.approx(whole.green_kubo, 1e-4)
    alone = particles(paths[:, :10] % EDGE, box=(EDGE,) * 3 + (90,) * 3, dt=0.1)
    found = Conductivity(alone, 300, charges=np.ones(10), **options | {"cutoff": None}).run().results
    assert found.conductivity == pytest.approx(expected / 4, 1e-4)  # with nothing else, as the file has it


@quiet
def test_the_lags_reach_as_far_as_the_ranges_that_are_given():
    u = salt(n_frames=60)[0]  # 16 lags by default
    found, expected = (
        Conductivity(u, 300, fit_range=FIT, cutoff=2, n_lags=n).run().results for n in (None, 40)
    )
    for name in ("conductivity", "nernst_einstein", "green_kubo"):
        assert found[name] == pytest.approx(expected[name])
    assert Dielectric(u, 300, cutoff=2).run().results.relaxation_time.range == pytest.approx((0, 2))


def test_velocities_that_are_rarer_than_positions_are_passed_over(tmp_path):
    u = model(0, 2000)
    with mda.Writer(str(tmp_path / "run.trr"), len(u.atoms)) as writer:
        for ts in u.trajectory:
            ts = ts.copy()
            ts.has_velocities = ts.frame % 50 == 0
            writer._write_next_frame(SimpleNamespace(ts=ts))
    expected = Conductivity(u, 300).run().results.conductivity
    found = Conductivity(u.load_new(tmp_path / "run.trr"), 300).run().results
    assert found.green_kubo is None and found.conductivity == pytest.approx(expected, 1e-4)


@quiet
def test_charges_that_are_rounded_make_no_ions():
    u = model(0, 100, solvent=400)
    u.atoms[16::2].charges += 3e-4
    assert Conductivity(u, 300).run().results.charges == {"NA": 1, "CL": -1, "SOL": 0}


@quiet
@pytest.mark.parametrize("frames", [[0, 50, 100], [*range(40), *range(70, 100)]])
def test_the_permittivity_needs_no_even_clock(frames):
    u = salt()[0]
    whole = Dielectric(u, 300).run().results
    with pytest.warns(mc.CorrelWarning, match="no relaxation time or spectrum"):
        found = Dielectric(u, 300).run(frames=frames).results
    some, every = (np.asarray(whole.dipole)[rows].var(0).sum() for rows in (frames, slice(None)))
    assert found.kirkwood == pytest.approx(whole.kirkwood * some / every, 1e-5) and found.spectrum is None


@quiet
def test_molecules_that_lack_some_of_their_charges_are_named():
    water = salt()[0].atoms[:18]
    with pytest.warns(mc.CorrelWarning, match="net charge of -2.4.*lack SOL1:HW2.*whole molecules"):
        Dielectric(water, 300).run(select="not name HW2")
    with pytest.warns(mc.CorrelWarning, match="With charges=.*every kind of atom"):
        Dielectric(water, 300, charges={"OW": -0.9}).run()


@quiet
def test_reduced_units_and_log_lags():
    u = model(0, 600)
    ions, dipoles = Conductivity(u, 2.0, fit_range=FIT), Dielectric(u, 2.0)
    real = [each.run().results for each in (ions, dipoles)]
    Collection(ions, dipoles).run(units="lj")
    assert ions.results.conductivity.unit == "q^2/(ε σ τ)" and ions.results.diffusion.unit == "σ^2/τ"
    assert ions.results.conductivity == pytest.approx(
        real[0].conductivity * constants.k / constants.e**2 / 1e22
    )
    coulomb = constants.e**2 / (4e-10 * np.pi * constants.epsilon_0 * constants.k)
    assert dipoles.results.permittivity - 1 == pytest.approx((real[1].permittivity - 1) / coulomb)
    assert dipoles.results.spectrum.frequency_unit == "1/τ"
    sparse = Conductivity(u, 2.0, fit_range=FIT, lags="log").run().results
    assert len(sparse.correlation) < 50 and sparse.conductivity == pytest.approx(real[0].conductivity, 0.01)
    assert Dielectric(u, 2.0, lags="log").run().results.permittivity == pytest.approx(real[1].permittivity)


@quiet
@pytest.mark.parametrize("kind", [Conductivity, Dielectric])
def test_the_results_are_saved_whole(kind, tmp_path):
    results = kind(model(0, 300), 300).run().results
    mc.save(results, tmp_path / "results.npz")
    assert repr(dict(mc.load(tmp_path / "results.npz"))) == repr(dict(results))
