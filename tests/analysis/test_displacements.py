"""Chosen lags, regions, van Hove and scattering functions, against plain loops and closed forms."""

from functools import partial

import numpy as np
import pytest
from MDAnalysis.lib.distances import distance_array
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid

import mdacorrel as mc
from mdacorrel.analysis import (
    MSD,
    Collection,
    DihedralACF,
    DipoleACF,
    IntermediateScattering,
    Position,
    RotationalACF,
    Shell,
    Slab,
    VanHove,
    VelocityACF,
)

from ..systems import CUBE, SKEWED, each_frame, on_disk, particles, water, water_motion, wrapped, write


def walk(n_frames, count, seed=0, step=0.3):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 20, (count, 3)) + np.cumsum(rng.normal(0, step, (n_frames, count, 3)), axis=0)


@pytest.mark.parametrize(
    "make",
    [
        lambda u, **options: MSD(u, compound="residues", **options),
        lambda u, **options: VelocityACF(u, from_positions=True, subtract_mean=True, **options),
        lambda u, **options: RotationalACF(u.bonds, **options),
        lambda u, **options: DihedralACF(u.atoms, **options),
        lambda u, **options: DipoleACF(u, **options),
    ],
)
def test_every_one_call_analysis_takes_logarithmic_lags(make):
    u = water()
    some = make(u, lags="log", n_lags=150).run().results.correlation
    full, lags = make(u, n_lags=150).run().results.correlation, np.rint(some.times * 10).astype(int)
    assert len(some) < 30
    assert_allclose(some, np.asarray(full)[lags], atol=1e-9)
    assert_allclose(some.stderr, full.stderr[lags], atol=1e-9)


@pytest.mark.parametrize("suffix", ["trr", "ncdf"])
def test_a_trajectory_saved_at_logarithmic_intervals(tmp_path, suffix):
    ticks = np.unique([16 * block + 2**power for block in range(30) for power in range(5)]) - 1
    path = walk(ticks[-1] + 1, 10)
    u = particles(wrapped(path, CUBE), box=CUBE, dt=0.25)
    u.load_new(write(u, tmp_path / f"log.{suffix}", ticks.tolist()))
    msd = MSD(u, lags="log").run().results.correlation
    lags = np.rint(msd.times * 4).astype(int)
    origins = [ticks[np.isin(ticks + lag, ticks)] for lag in lags]
    expected = [((path[t + lag] - path[t]) ** 2).sum(2).mean() for t, lag in zip(origins, lags, strict=True)]
    assert_allclose(msd, expected, rtol=1e-4)


def by_loop(values, inside, term, throughout, n_lags):
    sums, counts = np.zeros((2, n_lags))
    for start in range(len(values)):
        there = inside[start].copy()
        for lag in range(min(n_lags, len(values) - start)):
            there &= inside[start + lag] | (not throughout)
            sums[lag] += term(values[start], values[start + lag])[there].sum()
            counts[lag] += there.sum()
    return sums[counts > 0] / counts[counts > 0], counts[counts > 0]


@pytest.mark.parametrize("throughout", [False, True])
def test_motion_in_a_shell(throughout):
    u, path = water(), water_motion()[0]
    oxygens, solute = u.atoms[6::3], u.atoms[:6]
    distances = each_frame(u, lambda: distance_array(oxygens, solute, u.dimensions).min(1))
    inside, options = (distances >= 2) & (distances < 7), {"throughout": throughout, "n_lags": 150}
    msd = MSD(oxygens, within=Shell(solute, 7, 2), **options).run().results.correlation
    expected, counts = by_loop(path[:, 6::3], inside, lambda a, b: ((a - b) ** 2).sum(1), throughout, 150)
    assert_allclose(msd, expected, rtol=1e-4)
    assert_array_equal(msd.counts, counts)
    p2 = RotationalACF(u.atoms[7::3], oxygens, within=Shell(solute, 7, 2), at=1, **options).run()
    bonds = path[:, 7::3] - path[:, 6::3]
    bonds /= np.linalg.norm(bonds, axis=2, keepdims=True)
    expected, _ = by_loop(bonds, inside, lambda a, b: 1.5 * (a * b).sum(1) ** 2 - 0.5, throughout, 150)
    assert_allclose(p2.results.correlation, expected, atol=1e-4)


def test_a_slab_repeats_with_the_box_and_follows_its_centre():
    path = walk(120, 12)
    u = particles(wrapped(path, SKEWED), box=SKEWED)
    inside = (path[:, 1:, 2] - path[:, :1, 2] + 3) % triclinic_vectors(SKEWED)[2, 2] < 8
    slab = Slab("z", -3, 5, center=u.atoms[:1])
    msd = MSD(u.atoms[1:], axes="xy", within=slab, lags=[1, 5, 30]).run().results.correlation
    expected, counts = by_loop(path[:, 1:, :2], inside, lambda a, b: ((a - b) ** 2).sum(1), False, 31)
    assert_allclose(msd, expected[[0, 1, 5, 30]], rtol=1e-4)
    assert_array_equal(msd.counts, counts[[0, 1, 5, 30]])
    with pytest.raises(ValueError, match="not its own periodic image"):
        MSD(u, within=Slab("x", 0, 5)).run()


def test_van_hove_is_the_histogram_of_the_displacements():
    path = walk(300, 40)
    found = VanHove(particles(wrapped(path, SKEWED), box=SKEWED), lags=[3, 50], bin_width=0.25).run().results
    for column, lag in enumerate([3, 50]):
        moves = np.linalg.norm(path[lag:] - path[:-lag], axis=2)
        expected = np.histogram(moves, np.append(found.r - 0.125, found.r[-1] + 0.125), density=True)[0]
        assert_allclose(found.distribution.values[:, column, 0], expected, atol=1e-3)
        assert_allclose(found.msd[column + 1], (moves**2).mean(), rtol=1e-5)
        alpha = 0.6 * (moves**4).mean() / (moves**2).mean() ** 2 - 1
        assert_allclose(found.non_gaussian[column + 1], alpha, atol=1e-5)


def test_two_mobilities_are_not_gaussian():
    path = np.concatenate([walk(400, 100, 1, 0.1), walk(400, 100, 2, 0.3)], axis=1)
    alpha = VanHove(particles(path), axes="xy", lags=[1, 4]).run().results.non_gaussian
    assert_allclose(alpha[1:], (1 + 81) / 2 / 5**2 - 1, rtol=0.03)
    with pytest.warns(mc.CorrelWarning, match="beyond the last bin.*r_max"):
        VanHove(particles(path), r_max=1).run()


@pytest.mark.parametrize("breathing", [0, 0.01])
def test_scattering_functions_follow_their_definitions(breathing):
    path, cell = walk(80, 15), triclinic_vectors(SKEWED, np.float64)
    q = np.array([[1, 0, 0], [2, -1, 3]]) @ (2 * np.pi * np.linalg.inv(cell).T)
    scale = 1 + breathing * np.sin(np.arange(80))
    boxes = np.array(SKEWED) * np.where(np.arange(6) < 3, scale[:, None], 1)
    u = particles(wrapped(path * scale[:, None, None], boxes), box=boxes)
    found = IntermediateScattering(u, q.round(3), n_lags=20).run().results
    waves = np.exp(1j * path @ q.T)
    rho = waves.sum(1)
    coherent = [(rho[: 80 - lag].conj() * rho[lag:]).real.mean(0) / 15 for lag in range(20)]
    assert_allclose(found.coherent, coherent, atol=1e-4)
    if breathing:  # the self function is of real displacements, as the MSD is
        waves = np.exp(1j * Position(u, unwrap=True).run().results.timeseries @ q.T)
    own = [(waves[: 80 - lag].conj() * waves[lag:]).real.mean((0, 1)) for lag in range(20)]
    assert_allclose(found.incoherent, own, atol=1e-4)
    assert_allclose(
        trapezoid(found.coherent_spectrum, found.coherent_spectrum.times, axis=0), coherent[0], 1e-4
    )


def test_a_vector_of_the_mean_box_fits_a_run_at_constant_pressure():
    boxes = np.array(CUBE) * np.where(np.arange(6) < 3, 1 + 0.005 * np.cos(np.arange(40))[:, None], 1)
    u, wave = particles(walk(40, 5), box=boxes), np.array([[2 * np.pi / 20, 0, 0]])
    assert_allclose(IntermediateScattering(u, 8 * wave).run().results.q_vectors[0], 8 * wave / 1.005, 1e-6)
    with pytest.raises(ValueError, match="does not fit"):
        IntermediateScattering(u, 8.4 * wave).run()


def test_a_shell_with_more_vectors_than_it_takes_favours_no_direction():
    u = particles(walk(4, 2), box=CUBE)
    shells = IntermediateScattering(u, np.sqrt([89, 101, 110, 134]) * np.pi / 10).run().results.q_vectors
    squares = np.mean(np.square(shells), axis=(0, 1))
    assert_allclose(squares / squares.sum(), 1 / 3, atol=0.06)


def test_intervals_hold_the_truth_for_free_diffusion():
    held = []
    for seed in range(30):
        u = particles(wrapped(walk(600, 32, seed, 0.5), CUBE), box=CUBE)
        scattering = IntermediateScattering(u, [1.0, 2.0], lags=[1, 3], max_vectors=4)
        found, alpha = (each.results for each in Collection(scattering, VanHove(u, lags=[1, 3])).run())
        squares = [(vectors**2).sum(1) for vectors in found.q_vectors]
        truth = [[np.exp(-square * 0.125 * lag).mean() for square in squares] for lag in (1, 3)]
        pairs = [
            (found.incoherent, truth, 2.04),
            (found.coherent, truth, 2.13),
            (alpha.non_gaussian, 0, 2.04),
        ]
        held.append([np.mean(abs(np.asarray(f)[1:] - true) < t * f.stderr[1:]) for f, true, t in pairs])
    assert (np.abs(np.mean(held, axis=0) - 0.945) <= 0.056).all()


def test_neither_the_budget_nor_the_back_end_changes_them(tmp_path, backend):
    u = on_disk(water(90, 400), tmp_path / "run.xtc")

    def run(**options):
        oxygens, shell = u.atoms[::3], Shell(u.atoms[1:2], 9)
        analyses = [
            MSD(u, lags="log"),
            MSD(u, within=shell, throughout=True, n_lags=20, errors="blocks"),
            VanHove(u, lags=[1, 30], bin_width=1, errors="blocks"),
            IntermediateScattering(oxygens, [1.0], n_lags=20, max_vectors=5),
        ]
        Collection(analyses).run(**options)
        return [f for each in analyses for f in each.results.values() if isinstance(f, mc.Correlation)]

    for ours, expected in zip(run(max_memory="1MB", **backend), run(), strict=True):
        assert_allclose(ours, expected, atol=1e-8)
        assert_allclose(ours.stderr, expected.stderr, atol=1e-8)


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (
            lambda u: IntermediateScattering(u, [[0.1, 0, 0]]).run(),
            ValueError,
            "does not fit.*coherent=False",
        ),
        (lambda u: IntermediateScattering(u, [0.05]).run(), ValueError, "the nearest has 0.2"),
        (lambda u: IntermediateScattering(u, [[1, 2]]), ValueError, r"shape \(n, 3\)"),
        (lambda u: IntermediateScattering(u, [1, 1, 1]), ValueError, r"such as \[\[0, 0, 2.0"),
        (lambda u: IntermediateScattering(u, [1]).run(orient=True), ValueError, "turns the cell"),
        (lambda u: IntermediateScattering(u, [1], legendre=2), TypeError, "legendre"),
        (lambda u: VanHove(u, average=False), TypeError, "average"),
        (lambda u: MSD(u, throughout=True), ValueError, "within="),
        (lambda u: MSD(u, within="around 3 resid 1"), TypeError, "Shell or a Slab"),
        (lambda u: MSD(u, within=Slab("z", 0, 1), average=False), ValueError, "average=False"),
        (lambda u: MSD(u.atoms[3:], within=Shell(u.atoms[0], 1e-3)).run(), ValueError, "ever inside"),
        (lambda u: MSD(u, within=Shell(water().atoms, 3)).run(), ValueError, "another Universe"),
        (lambda u: Shell(u.atoms, 2, 3), ValueError, "outer comes first"),
    ],
)
def test_mistakes_are_named(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt(water(n_frames=20))


@pytest.mark.parametrize("throughout", [False, True])
def test_a_region_at_chosen_lags_fits_a_budget_that_all_lags_do_not(throughout):
    path = np.cumsum(np.random.default_rng(0).normal(0, 0.05, (40_000, 4, 3)), axis=0)
    u = particles(path % 20, box=CUBE, masses=[1, 2, 3, 4])
    options = {"within": Slab("z", 0, 12), "throughout": throughout}
    for make in (partial(MSD, u, mass=True), partial(RotationalACF, u.atoms[:2], u.atoms[2:], at=0)):
        full = make(n_lags=36_000, **options).run().results.correlation
        with pytest.raises(MemoryError):
            make(n_lags=36_000, max_memory="8MB", **options).run()
        some = make(lags="log", max_memory="8MB", **options).run().results.correlation
        lags = np.rint(some.times).astype(int)
        assert_allclose(some, np.asarray(full)[lags], rtol=1e-6, atol=1e-8)
        assert (some.counts == full.counts[lags]).all()
