"""Frames that are correlated in time hold fewer samples than they seem to."""

import re

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.coordinates.memory import MemoryReader

import mdacorrel as mc
from mdacorrel.analysis import Covariance

from ..relaxation.processes import ornstein_uhlenbeck


def atoms(tau, frames, count):
    return 0.5 * ornstein_uhlenbeck(np.random.default_rng(0), tau, frames, count, 3, dt=1)


def test_neighbours_in_time_are_no_coupling():
    x = atoms(20, 8000, 3)
    x[:, 1] = 0.8 * x[:, 0] + 0.6 * x[:, 1]
    found = mc.generalized_correlation(x, method="neighbors").matrix
    assert found[0, 1] == pytest.approx(0.76, abs=0.06) and found[2, :2].max() < 0.2
    with pytest.warns(mc.CorrelWarning, match="correlated in time"):
        assert mc.generalized_correlation(x[:2000], method="neighbors").matrix[2, :2].max() < 0.3


def test_the_linear_form_says_what_chance_gives():
    with pytest.warns(mc.CorrelWarning, match="correlated in time"):
        found = mc.generalized_correlation(atoms(30, 2000, 12))
    said = float(re.search(r"score about ([\d.]+)\. ", found.warnings[0])[1])
    assert said == pytest.approx(np.sqrt(np.mean(found.matrix[np.triu_indices(12, 1)] ** 2)), rel=0.2)


def test_an_entropy_says_that_it_is_too_low():
    truth = mc.covariance_matrix(atoms(0.01, 20000, 30)).entropy(300, masses=12).schlitter
    x = atoms(50, 2000, 30)
    u = mda.Universe.empty(30, trajectory=True)
    u.load_new(x, format=MemoryReader)
    for matrix in (mc.covariance_matrix(x), Covariance(u, orient=False, pbc=False).run().results.covariance):
        with pytest.warns(mc.CorrelWarning, match="too low"):
            found = matrix.entropy(300, masses=12)
        said, lost = int(re.search(r"(\d+)%", found.warnings[0])[1]) / 100, 1 - found.schlitter / truth
        assert lost / 2 < said < lost


def test_a_few_slow_modes_among_quick_ones_do_no_harm():
    x = np.concatenate([3 * atoms(100, 2000, 1), atoms(0.01, 2000, 20)], axis=1)
    assert not mc.covariance_matrix(x).entropy(300, masses=12).warnings


def test_one_slow_atom_loses_entropy_with_its_mean():
    truth = mc.covariance_matrix(atoms(0.01, 20000, 1)).entropy(300, masses=12).schlitter
    runs = atoms(100, 1000, 40)
    with pytest.warns(mc.CorrelWarning, match="too low"):
        found = [mc.covariance_matrix(runs[:, [run]]).entropy(300, masses=12) for run in range(40)]
    said = [int(re.search(r"(\d+)%", each.warnings[0])[1]) / 100 for each in found]
    assert np.mean(said) == pytest.approx(1 - np.mean([each.schlitter for each in found]) / truth, rel=0.3)
