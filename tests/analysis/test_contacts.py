"""Contacts, hydrogen bonds and states, against dense arrays, MDAnalysis and Markov chains."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from MDAnalysis.lib.correlations import correct_intermittency
from MDAnalysis.lib.distances import calc_angles, distance_array
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel.analysis import Collection, ContactACF, HydrogenBondACF
from mdacorrel.corfun._stays import Division, Stays

from ..systems import each_frame, on_disk, particles, water

pytestmark = pytest.mark.filterwarnings("ignore::mdacorrel.CorrelWarning")
DENSE = (12.0, 13.0, 14.0, 70.0, 80.0, 65.0)


def products(h, later, n_lags):
    return np.array([(h[: len(h) - lag] & later[lag:]).sum() / (len(h) - lag) for lag in range(n_lags)])


def survival(h, n_lags):
    still, found = h.copy(), []
    for lag in range(n_lags):
        still = still[: len(h) - lag] & h[lag:]
        found.append(still.sum() / h[: len(h) - lag].sum())
    return np.array(found)


def bridged(h, gap):
    sets = correct_intermittency([set(np.flatnonzero(row)) for row in h], gap)
    return np.array([np.isin(np.arange(h.shape[1]), list(some)) for some in sets])


def chain(rng, n_frames, count, leave, enter):
    h = np.empty((n_frames, count), dtype=bool)
    h[0] = rng.random(count) < enter / (leave + enter)
    for frame, chance in enumerate(rng.random((n_frames - 1, count))):
        h[frame + 1] = np.where(h[frame], chance > leave, chance < enter)
    return h


def contacts_of(h, **options):
    positions = np.zeros((len(h), 1 + h.shape[1], 3))
    positions[:, 1:, 0] = np.where(h, 1, 9)
    u = particles(positions)
    return ContactACF(u.atoms[:1], u.atoms[1:], 3, **options).run().results


@given(
    st.integers(20, 900),
    st.sampled_from([0.01, 0.5]),
    st.sampled_from(["blocks", "members"]),
    st.integers(0, 9),
)
def test_sums_of_stays_are_those_of_the_dense_series(n_frames, rate, source, seed):
    first, second = (chain(np.random.default_rng([seed, side]), n_frames, 3, rate, rate) for side in (0, 1))
    stays, n_lags = [Stays.of(*np.nonzero(h)) for h in (first, second)], n_frames // 3
    found = Division(source, n_frames, 3).products(*stays, np.arange(n_lags))
    assert_allclose(found.sum(0) / (n_frames - np.arange(n_lags)), products(first, second, n_lags))
    part = (np.arange(n_frames) < n_frames // 16)[:, None] if source == "blocks" else np.arange(3) == 0
    assert_allclose(found[0] / (n_frames - np.arange(n_lags)), products(first & part, second, n_lags))


@pytest.mark.parametrize("case", ["apart", "overlapping", "residence"])
def test_contacts(case):
    u = water(30, 120, box=DENSE)
    first, second = u.atoms[:30:3], u.atoms[15::3] if case == "overlapping" else u.atoms[30:]
    h = each_frame(u, lambda: distance_array(first, second, u.dimensions) <= 3.9) > 0
    if case == "overlapping":
        h = h[:, first.indices[:, None] < second.indices]
    elif case == "residence":
        h = h.reshape(120, 10, 20, 3).any((1, 3))
    h, compound = h.reshape(120, -1), ("group", "residues") if case == "residence" else "atoms"
    analysis = ContactACF(first, second, 3.9, compound=compound, intermittency=2, n_lags=40)
    found = analysis.run(n_parts=7).results
    assert_array_equal(found.count, h.sum(1))
    assert_allclose(found.correlation, products(h, h, 40) / h.sum(1).mean())
    assert_allclose(found.survival, survival(bridged(h, 2), 40))
    assert found.n_pairs == h.any(0).sum()
    whole = survival(bridged(h, 2), 61)
    assert found.lifetime == pytest.approx(0.1 * (whole.sum() - (1 + whole[-1]) / 2))


@pytest.mark.parametrize("merge", [True, False])
def test_hydrogen_bonds(merge):
    u = water(30, 100, box=DENSE)
    o, h = u.atoms[::3], u.select_atoms("name H*")
    donors, hydrogens, acceptors = o[np.arange(1800) // 60], h[np.arange(1800) // 30], o[np.arange(1800) % 30]
    near = each_frame(u, lambda: distance_array(o, o, u.dimensions) + 9 * np.eye(30)) <= 3.5
    angles = each_frame(u, lambda: calc_angles(hydrogens, donors, acceptors, u.dimensions))
    near = np.repeat(near[:, :, None], 2, axis=2)
    bonded = near & (angles.reshape(near.shape) <= np.pi / 6)
    if merge:
        bonded, near = (np.triu(x.any(2) | x.any(2).swapaxes(1, 2)) for x in (bonded, near))
    found = HydrogenBondACF(u, merge=merge, n_lags=30, fit_range=(0.2, 2)).run().results
    mean = bonded.sum() / 100
    c, n = products(bonded, bonded, 30) / mean, products(bonded, near & ~bonded, 30) / mean
    assert_allclose(found.correlation, c)
    assert_allclose(found.near, n, atol=1e-14)
    rates = np.linalg.lstsq(np.c_[c, -n][2:21], -np.gradient(c, 0.1)[2:21], rcond=None)[0]
    assert_allclose([found.forward_rate, found.backward_rate], rates)


def test_bonds_between_two_groups_are_the_rest():
    u = water(30, 40, box=DENSE)
    a, b = u.atoms[:30], u.atoms[30:]
    counts = [
        each.results.count
        for each in Collection([HydrogenBondACF(*g) for g in ([u], [a], [b], [a, b])]).run()
    ]
    assert_array_equal(counts[0], counts[1] + counts[2] + counts[3])


def test_neither_the_budget_nor_the_back_end_changes_them(tmp_path, backend):
    u = on_disk(water(60, 200, box=DENSE), tmp_path / "run.xtc")
    ours, expected = (HydrogenBondACF(u).run(**how).results for how in ({"max_memory": "2MB"} | backend, {}))
    for name in ("correlation", "survival", "near", "lifetime", "forward_rate"):
        assert_allclose(ours[name], expected[name], atol=1e-12)
        assert_allclose(ours[name].stderr, expected[name].stderr, atol=1e-12)


def test_intervals_hold_the_truth_of_a_markov_chain():
    leave, enter, held = 0.08, 0.02, []
    for seed in range(60):
        h = chain(np.random.default_rng(seed), 600, 64, leave, enter)
        found = contacts_of(h)
        states = mc.state_kinetics(h * 1.0, dt=1)
        pairs = [
            (found.lifetime, 1 / leave - 0.5),
            (found.correlation_time, 1 / (leave + enter) - 0.5),
            (found.mean_count, 12.8),
            (states.dwell_times[0], 1 / enter),
            (states.populations[1], 0.2),
        ]
        held.append([estimate.interval[0] < truth < estimate.interval[1] for estimate, truth in pairs])
    assert np.mean(held, axis=0).min() >= 0.88
    assert 0.9 <= np.mean(held) <= 0.99


@pytest.mark.parametrize("max_memory", [None, "1MB"])
@pytest.mark.parametrize(
    ("case", "source"), [("one pair", "blocks"), ("in step", "blocks"), ("of two kinds", "members")]
)
def test_the_error_comes_from_the_source_that_sees_the_scatter(case, source, max_memory):
    rng = np.random.default_rng(0)
    h = {
        "one pair": chain(rng, 500, 20, 0.3, 0.3) & (np.arange(20) == 0),
        "in step": np.repeat(chain(rng, 500, 1, 0.3, 0.3), 40, axis=1),
        "of two kinds": chain(rng, 500, 40, np.repeat([0.1, 0.6], 20), 0.3),
    }[case]
    found, expected = contacts_of(h, max_memory=max_memory), contacts_of(h, errors=source)
    assert found.lifetime.error_source == source
    assert found.lifetime.stderr == pytest.approx(expected.lifetime.stderr)
    assert_allclose(found.correlation.stderr, expected.correlation.stderr, atol=1e-12)


def test_long_stays_at_logarithmic_lags():
    lengths = np.random.default_rng(0).geometric(1 / 4000, 200)
    states = np.repeat(np.arange(200) % 2, lengths)
    found = mc.state_kinetics(states * 1.0, dt=1, lags="log")
    lags = np.arange(lengths.max() + 1)
    origins = np.cumsum(states == 0)[::-1][lags]
    whole = np.maximum(lengths[::2, None] - lags, 0).sum(0) / origins
    assert found.lifetimes[0] == pytest.approx(whole.sum() - 0.5, rel=1e-5)
    shown = found.survival.times[found.survival.times < len(whole)].astype(int)
    assert_allclose(found.survival.values[: len(shown), 0, 0], whole[shown])
    assert found.plot().get_xscale() == "log"


def test_rotamers(tmp_path):
    angles = np.repeat([175, -175, 60, 180, -60, 65, -170], [3, 2, 4, 1, 2, 5, 3])
    found = mc.state_kinetics(mc.TimeSeries(angles, dt=2, unit="deg"), edges=[-120, 0, 120], n_lags=6)
    assert_allclose(found.populations.value, [0.1, 0.45, 0.45])
    assert_allclose(found.dwell_times.value, [4, 9, 8])
    assert [list(lengths) for lengths in found.visits] == [[4], [8, 10], [2]]
    assert_allclose(found.survival.values[:, 1, 0], survival(abs(angles[:, None] - 60) < 9, 6))
    assert list(found.to_dataframe()["member"]) == ["state 0", "state 1", "state 2"]
    mc.save(found, tmp_path / "states.npz")
    assert repr(mc.load(tmp_path / "states.npz")) == repr(found)


def test_the_clusters_of_art2_are_states():
    values = np.repeat([0.0, 9, 0, 9, 0], 20) + np.random.default_rng(0).normal(0, 0.1, 100)
    found = mc.state_kinetics(mc.art2(mc.TimeSeries(values, dt=0.5), 2))
    assert sorted(found.populations.value) == [0.4, 0.6]


def test_clusters_hand_on_their_clock_and_assumptions():
    values = np.repeat([0.0, 9, 0, 9, 0], 20)
    series = mc.TimeSeries(values, dt=0.5, time_unit="τ", history=["assumed: a step of 0.005 τ"])
    found = mc.state_kinetics(mc.art2(series, 2))
    assert [(each.value, each.unit) for each in found.dwell_times] == [(14.75, "τ"), (10, "τ")]
    assert found.lifetimes.assumptions == found.survival.assumptions == ("a step of 0.005 τ",)


def test_frames_that_are_too_far_apart_are_said():
    u = water(30, 200, box=DENSE)
    with pytest.warns(mc.CorrelWarning, match="not resolved.*Save frames more often"):
        HydrogenBondACF(u).run(step=10)


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda u: ContactACF(u.atoms[:1], u.atoms[3:], 0.01).run(), ValueError, "No contacts form"),
        (lambda u: ContactACF(u, u, 3, legendre=2), TypeError, "legendre"),
        (lambda u: ContactACF(u, u, 3).run(frames=[0, 1, 3, 4]), ValueError, "not evenly spaced"),
        (lambda u: HydrogenBondACF(u, angle=150), ValueError, "H-D-A"),
        (lambda u: HydrogenBondACF(u.atoms[1::3]).run(), ValueError, "no donor"),
        (lambda u: HydrogenBondACF(u.atoms[:9], u.atoms[10::3]).run(), ValueError, "No donor in.*acceptors="),
        (lambda u: mc.state_kinetics([0.5, 1, 2], dt=1), ValueError, "edges="),
        (lambda u: mc.state_kinetics([0, 1, 2]), ValueError, "dt="),
    ],
)
def test_mistakes_are_named(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt(water(n_frames=20))


def test_the_hydrogens_of_water_as_partners_get_a_warning():
    def warned(atoms, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ContactACF(atoms, atoms, 6, **options).run()
        return any("a partner of its own" in str(each.message) for each in caught)

    atoms = water(8, 20).atoms
    assert warned(atoms)
    assert not warned(atoms[::3])
    assert not warned(atoms, compound="atoms")
    assert not warned(atoms, compound="residues")
