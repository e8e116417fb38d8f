"""Errors of members that share a fluctuation, as the molecules of a liquid share its temperature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import mdacorrel as mc
from mdacorrel.analysis import MSD, DihedralACF, IntermediateScattering, RotationalACF, Slab, VelocityACF

from ..systems import on_disk, particles


def steps(seed, n_frames=1100, count=32, heat=0.2, memory=0.7):
    """Normal steps whose variance, 1 on average, rises and falls for all members together."""
    rng = np.random.default_rng(seed)
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=n_frames + 50))[50:, None, None]
    return rng.normal(size=(n_frames, count, 3)) * np.exp(heat * noise - heat**2)


def paths(moves):
    return np.cumsum(moves, axis=0) + np.linspace(-30, 30, moves.shape[1])[:, None]


def walkers(seed, **options):
    return particles(paths(steps(seed, **options)))


def result(analysis, **options):
    return analysis.run(**options).results.correlation


def test_intervals_hold_where_the_scatter_of_members_does_not():
    held = {"auto": [], "members": []}
    for seed in range(40):
        u = walkers(seed)
        for errors, found in held.items():
            msd = result(MSD(u, n_lags=40, errors=errors))
            vacf = result(VelocityACF(u, n_lags=40, errors=errors, from_positions=True))
            fits = mc.einstein_diffusion(msd, fit_range=(1, 4)), mc.green_kubo_diffusion(vacf, cutoff=4)
            found.append([*(d.interval[0] < 0.5 < d.interval[1] for d in fits), msd.stderr[4], msd[4]])
    auto, members = (np.array(found, dtype=float) for found in held.values())
    assert (auto[:, :2].mean(0) >= 0.9).all() and (members[:, :2].mean(0) < 0.8).all()
    assert 0.6 < auto[:, 3].std() / auto[:, 2].mean() < 1.2


def test_values_stay_and_every_error_follows():
    u = walkers(0)
    auto, members = (result(MSD(u, errors=errors)) for errors in ("auto", "members"))
    assert_array_equal(auto, members)
    assert auto.error_source == "members" and (auto.stderr[1:5] > 1.5 * members.stderr[1:5]).all()
    for fit_range in (None, (2, 10)):
        wide, narrow = (mc.einstein_diffusion(each, fit_range=fit_range) for each in (auto, members))
        assert (wide.value, wide.range, wide.warnings) == (narrow.value, narrow.range, ())
        assert wide.stderr > 1.5 * narrow.stderr and np.ptp(wide.interval) > 1.3 * np.ptp(narrow.interval)
        assert wide.parameters["slope"].stderr == pytest.approx(6 * wide.stderr)


def test_independent_members_keep_their_precision():
    for seed in range(20):
        u = walkers(seed, count=16, heat=0)
        assert_array_equal(*(result(MSD(u, n_lags=20, errors=each)).stderr for each in ("auto", "members")))


KINDS = {
    "msd": lambda u, **options: MSD(u, n_lags=70, **options),
    "log": lambda u, **options: MSD(u, lags="log", mass=True, **options),
    "region": lambda u, **options: MSD(u, within=Slab("z", -30, 60), n_lags=70, **options),
    "vacf": lambda u, **options: VelocityACF(
        u, from_positions=True, subtract_mean=True, n_lags=70, **options
    ),
    "p2": lambda u, **options: RotationalACF(u.atoms[::2], u.atoms[1::2], n_lags=70, **options),
    "torsion": lambda u, **options: DihedralACF(*(u.atoms[at::4] for at in range(4)), n_lags=70, **options),
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    moves = steps(1, n_frames=2300, count=96, heat=0.4)
    u = particles(paths(moves), masses=1.0 + np.arange(96) % 3)
    return on_disk(u, tmp_path_factory.mktemp("shared") / "walk.trr")


@pytest.mark.parametrize("kind", KINDS)
def test_the_widening_does_not_depend_on_the_tiles(stored, kind):
    make = KINDS[kind]
    whole = result(make(stored))
    assert whole.stderr[1] > 1.01 * result(make(stored, errors="members")).stderr[1]
    assert_allclose(result(make(stored, max_memory="1MB")).stderr, whole.stderr, rtol=1e-6, atol=1e-10)
    assert_allclose(result(make(stored), n_parts=7).stderr, whole.stderr, rtol=1e-6, atol=1e-10)


def test_scattering_is_widened_as_the_displacements_are():
    def widening(make):
        return make("auto").stderr[1:].ravel() / make("members").stderr[1:].ravel()

    u, options = walkers(2), {"coherent": False, "n_lags": 20}
    assert_allclose(
        widening(
            lambda e: IntermediateScattering(u, [[0, 0, 1]], errors=e, **options).run().results.incoherent
        ),
        widening(lambda e: result(MSD(u, errors=e, n_lags=20))),
    )


def test_it_outlasts_slices_files_and_replicas(tmp_path):
    runs = [result(MSD(walkers(seed), n_lags=40)) for seed in (3, 4)]
    assert_allclose(runs[0][::3].stderr, runs[0].stderr[::3])
    mc.save(runs[0], tmp_path / "msd.npz")
    assert_array_equal(mc.load(tmp_path / "msd.npz").stderr, runs[0].stderr)
    expected = np.hypot(runs[0].stderr, runs[1].stderr) / 2
    assert (mc.combine_replicas(runs).stderr[1:] > 0.8 * expected[1:]).all()


def test_a_fluctuation_as_slow_as_the_run_is_warned_of(tmp_path):
    moves = steps(5, heat=0) * (1 + 0.1 * np.sin(np.arange(1100) / 170))[:, None, None]
    mc.save(result(MSD(particles(paths(moves)), n_lags=40)), tmp_path / "msd.npz")
    with pytest.warns(mc.CorrelWarning, match="speed up and slow down together"):
        mc.einstein_diffusion(mc.load(tmp_path / "msd.npz"), fit_range=(1, 4))
