"""The one-call analyses: against peers, and the same however they are cut up."""

import MDAnalysis as mda
import numpy as np
import pytest
import tidynamics
from hypothesis import given
from hypothesis import strategies as st
from MDAnalysis.analysis.msd import EinsteinMSD
from numpy.testing import assert_allclose

import mdacorrel as mc
from mdacorrel.analysis import (
    MSD,
    Collection,
    Dihedral,
    DihedralACF,
    Dipole,
    DipoleACF,
    Distance,
    PlaneNormal,
    Position,
    RotationalACF,
    Vector,
    Velocity,
    VelocityACF,
)

from ..systems import (
    CUBE,
    SKEWED,
    each_frame,
    load,
    on_disk,
    particles,
    water,
    water_motion,
    water_topology,
    wrapped,
)


def result(analysis, **options):
    return analysis.run(**options).results.correlation


def assert_alike(ours, expected):
    scale = np.abs(expected.values).max()
    assert_allclose(ours.values, expected.values, rtol=0, atol=1e-10 * scale)
    assert_allclose(ours.stderr, expected.stderr, rtol=0, atol=1e-9 * scale)
    assert (ours.dt, ours.unit, ours.error_source) == (expected.dt, expected.unit, expected.error_source)


def sites(u):
    return u.atoms[::3], u.atoms[1::3], u.atoms[2::3]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("water")
    return {suffix: on_disk(water(24, 300), folder / f"water.{suffix}") for suffix in ("xtc", "trr", "ncdf")}


def test_vacf_matches_tidynamics():
    u = water()
    v = each_frame(u, lambda: u.atoms.velocities)
    each = np.array([tidynamics.acf(v[:, atom])[:64] for atom in range(60)])
    assert_allclose(result(VelocityACF(u, normalize=False)), each.mean(0), atol=1e-9)
    weighted = np.average(each, axis=0, weights=u.atoms.masses)
    assert_allclose(result(VelocityACF(u, mass=True)), weighted / weighted[0], atol=1e-12)


def test_velocities_from_positions_cross_the_boundary():
    steps = np.diff(water_motion()[0], axis=0) / 0.1
    expected = np.mean([tidynamics.acf(steps[:, atom])[:20] for atom in range(60)], axis=0)
    ours = result(VelocityACF(water(), from_positions=True, normalize=False, n_lags=20))
    assert_allclose(ours, expected, atol=1e-4)
    assert (ours.unit, ours.counts[0]) == ("Å^2/ps^2", 199)


@pytest.mark.parametrize("axes", ["xyz", "xz", "y"])
@pytest.mark.parametrize("box", [CUBE, SKEWED])
def test_msd_of_wrapped_input_matches_mdanalysis_on_the_true_path(box, axes):
    expected = EinsteinMSD(water(box=None), msd_type=axes, fft=False).run().results.timeseries
    ours = result(MSD(water(box=box), axes=axes, n_lags=200))
    assert_allclose(ours, expected, rtol=1e-5)
    assert ours.unit == "Å^2"


def test_msd_at_constant_pressure_does_not_feel_the_box_breathe():
    """The model of a barostat in which a wrapped position is scaled with the box, and then takes its step."""
    rng = np.random.default_rng(0)
    edges, x, frames, path = 10 + 0.3 * rng.normal(size=3000), np.full((4, 3), 5.0), [], [np.zeros((4, 3))]
    for before, edge in zip(np.roll(edges, 1), edges, strict=True):
        step = x * (edge / before - 1) + rng.normal(0.2, 0.3, (4, 3))
        x = (x + step) % edge
        frames.append(x)
        path.append(path[-1] + step)
    u = particles(frames, box=[[edge] * 3 + [90] * 3 for edge in edges])
    expected = np.mean([tidynamics.msd(np.array(path[1:])[:, atom])[:50] for atom in range(4)], axis=0)
    assert_allclose(result(MSD(u, n_lags=50, unwrap="toroidal")), expected, rtol=1e-5, atol=1e-6)


def test_msd_of_molecules_without_drift():
    true = water_motion()[0] + 0.3 * np.arange(200)[:, None, None]
    u = load(water_topology(20), wrapped(true, SKEWED), box=SKEWED)
    centers = np.average(true.reshape(200, 20, 3, 3), axis=2, weights=u.atoms.masses[:3])
    for drift, middle in (
        (True, centers.mean(1)),
        (u.atoms[:30], centers[:, :10].mean(1)),
        (False, 0 * true[:, 0]),
    ):
        expected = np.mean([tidynamics.msd(centers[:, i] - middle)[:64] for i in range(20)], axis=0)
        assert_allclose(
            result(MSD(u, compound="residues", remove_drift=drift)), expected, rtol=1e-5, atol=1e-8
        )


def test_msd_far_from_the_origin_keeps_its_digits():
    x = np.float32(9000 + np.cumsum(np.random.default_rng(0).normal(0, 0.01, (500, 2, 3)), axis=0)).astype(
        float
    )
    expected = [((x[k:] - x[: 500 - k]) ** 2).sum(2).mean() for k in range(128)]
    assert_allclose(result(MSD(particles(x))), expected, rtol=1e-10)


def test_frames_too_far_apart_to_unwrap_get_a_warning():
    u = particles(np.random.default_rng(0).uniform(0, 20, (20, 10, 3)), box=CUBE)
    for analysis in (MSD(u), Position(u, unwrap=True), VelocityACF(u, from_positions=True)):
        with pytest.warns(mc.CorrelWarning, match="nearly half the box"):
            analysis.run()


def test_each_is_correlate_on_its_series(peptide):
    u = water()
    o, h1, h2 = sites(u)
    angles = peptide.dihedrals[:20]
    members, blocks = {"errors": "members"}, {"errors": "blocks"}
    cases = [
        (RotationalACF(h1, o), [Vector(h1, o)], {"legendre": 2, **members}),
        (RotationalACF(u.bonds, legendre=3), [Vector(u.bonds)], {"legendre": 3, **members}),
        (RotationalACF(h1, o, h2, legendre=1), [PlaneNormal(h1, o, h2)], {"legendre": 1, **members}),
        (RotationalACF(u, normal=True), [PlaneNormal(u)], {"legendre": 2, **members}),
        (RotationalACF(h1, o, second=(h2, h1)), [Vector(h1, o), Vector(h2, h1)], {"legendre": 2, **members}),
        (DipoleACF(u, normalize=False), [Dipole(u, compound="residues")], {"normalize": False, **members}),
        (DipoleACF(u, compound=None, long_tail=True), [Dipole(u)], {"long_tail": True, **blocks}),
        (VelocityACF(u, compound="molecules"), [Velocity(u, compound="residues")], members),
        (VelocityACF(o, average=False, dt=2), [Velocity(o)], {"average": False, "dt": 2}),
        (DihedralACF(angles), [Dihedral(angles)], {"kind": "dihedral", **blocks}),  # one molecule
    ]
    for analysis, series, options in cases:
        assert_alike(result(analysis), mc.correlate(*(s.run() for s in series), **options))


def test_the_total_dipole_does_not_jump_with_ions():
    u = water()
    ions = particles(np.zeros((1, 2, 3)), masses=[23, 35.5])
    ions.add_TopologyAttr("charges", [1, -1])
    ions.add_TopologyAttr("bonds", [])
    salty = mda.Merge(u.atoms, ions.atoms)
    x = each_frame(u, lambda: u.atoms.positions)
    load(salty, np.concatenate([x, x[:, [0, 9]]], axis=1), box=SKEWED, dt=0.1)
    assert_alike(result(DipoleACF(salty, compound=None)), result(DipoleACF(u, compound=None)))


def test_select_keeps_a_cross_correlation_in_step():
    o, h1, h2 = sites(u := water())
    ours = result(RotationalACF(h1, o, second=(h2, o)), select=u.atoms[:-1])
    assert_alike(ours, result(RotationalACF(h1[:-1], o[:-1], second=(h2[:-1], o[:-1]))))


MAKERS = {
    "msd": lambda u, **options: MSD(u, compound="residues", remove_drift=True, **options),
    "steps": lambda u, **options: VelocityACF(u, from_positions=True, **options),
    "cross": lambda u, **options: RotationalACF(*sites(u)[:2], second=sites(u)[1:], legendre=None, **options),
    "dipole": lambda u, **options: DipoleACF(u, **options),
    "total": lambda u, **options: DipoleACF(u, compound=None, **options),
}


@pytest.mark.filterwarnings("ignore:long_tail is for the plain product", "ignore:subtract_mean has no effect")
@given(
    st.sampled_from(sorted(MAKERS)),
    st.sampled_from(["xtc", "trr"]),
    st.sampled_from([20_000, 60_000, 250_000]),
    st.fixed_dictionaries(
        {
            "n_lags": st.sampled_from([3, 17, 140]),
            "origins": st.sampled_from(["all", "equal", "blocks"]),
            "long_tail": st.booleans(),
            "subtract_mean": st.booleans(),
            "average": st.booleans(),
            "errors": st.sampled_from(["auto", "blocks", None]),
        }
    ),
)
def test_the_memory_budget_does_not_change_the_numbers(files, name, suffix, budget, options):
    make, u = MAKERS[name], files[suffix]
    assert_alike(result(make(u, max_memory=budget, **options)), result(make(u, **options)))


@pytest.mark.parametrize("n_lags", [10, 300])
@pytest.mark.parametrize("suffix", ["xtc", "ncdf"])
def test_every_back_end_gives_the_same(files, backend, suffix, n_lags):
    u = files[suffix]
    analyses = [MSD(u, n_lags=n_lags), DipoleACF(u, n_lags=n_lags, subtract_mean=True), Distance(u.bonds)]
    Collection(analyses).run(max_memory="1MB", **backend)
    assert_alike(analyses[0].results.correlation, result(MSD(u, n_lags=n_lags)))
    assert_alike(analyses[1].results.correlation, result(DipoleACF(u, n_lags=n_lags, subtract_mean=True)))
    assert_allclose(analyses[2].results.timeseries, 1, atol=0.02)


def test_groups_of_members_share_the_fit(files):
    u = files["trr"]
    make = lambda **options: RotationalACF(*sites(u), n_lags=200, **options)  # noqa: E731
    assert_alike(result(make(max_memory=100_000), orient="resid 1"), result(make(), orient="resid 1"))
    with pytest.raises(ValueError, match="no continuous path"):
        MSD(u).run(orient="resid 1")


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda u: MSD(u, nlags=3), TypeError, "'nlags'.*n_lags"),
        (lambda u: MSD(u, axes="r"), ValueError, "axes='r'"),
        (lambda u: MSD(u, kind="product"), ValueError, "'difference'"),
        (lambda u: MSD(u, max_memory="lots"), ValueError, "not a size"),
        (lambda u: MSD(u, max_memory=100).run(), MemoryError, "fewer n_lags"),
        (lambda u: MSD(u, n_lags=201).run(), ValueError, "too many for 200 frames"),
        (lambda u: MSD(u).run(stop=1), ValueError, "at least 2 frames"),
        (lambda u: MSD(u).run(frames=[0, 1, 2, 4, 5]), ValueError, "first gap is from 0.2 to 0.4"),
        (lambda u: MSD(u.atoms[0], remove_drift=True).run(), ValueError, "single member"),
        (lambda u: MSD(u).run(scratch="no such folder"), FileNotFoundError, "not a folder"),
        (lambda u: VelocityACF(u, mass=True, average=False), ValueError, "mass=True"),
        (
            lambda u: VelocityACF(load(u, np.ones((5, 60, 3)))).run(),
            ValueError,
            "no velocities.*from_positions",
        ),
        (lambda u: RotationalACF(u.atoms[:2], second=u.atoms[:4]), ValueError, "1 first vectors but 2"),
        (lambda u: RotationalACF(u.atoms[0], u.atoms[0]).run(), ValueError, "length zero"),
        (lambda u: DipoleACF(u, compound="atoms"), ValueError, "no dipole"),
    ],
)
def test_mistakes_are_named(make, error, message):
    with pytest.raises(error, match=message):
        make(water())


def test_nan_is_named():
    u = water()
    u.trajectory.coordinate_array[150:, 4] = np.nan
    for analysis in (MSD(u), MSD(u, n_lags=10, max_memory=50_000)):
        with pytest.raises(ValueError, match=r"SOL2:HW1 is NaN.*frame 150"):
            analysis.run()


@pytest.mark.parametrize("options", [{}, {"max_memory": 8000}])
def test_the_centre_of_several_molecules_does_not_jump_when_one_is_wrapped(options):
    true, u = water_motion()[0], water()
    center = np.average(true, axis=1, weights=u.atoms.masses)
    path = Position(u, compound="group", unwrap=True).run().results.timeseries
    assert_allclose(path - path[0], center - center[0], atol=1e-4)
    found = result(MSD(u, compound="group", n_lags=8, **options))
    assert_allclose(found, tidynamics.msd(center)[:8], rtol=1e-4, atol=1e-8)


def test_the_constructor_s_dt_with_a_stride_gets_a_warning():
    u = water()
    with pytest.warns(mc.CorrelWarning, match=r"10 frames apart.*run\(dt="):
        VelocityACF(u, dt=0.1).run(step=10)
    assert VelocityACF(u, dt=1.0).run(step=10).results.correlation.dt == 1
