"""Transformations that remember earlier frames give what one loop gives, however a run is cut."""

import functools
from collections import deque

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.transformations import NoJump, PositionAverager
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel._engine import kinds
from mdacorrel.analysis import FCA, MSD, Collection, Position

from ..systems import each_frame, water, write

previous = None


def by_global(ts):
    global previous
    if previous is not None:
        ts.positions = (ts.positions + 9 * previous) / 10
    previous = ts.positions.copy()
    return ts


def with_global():
    global previous
    previous = None
    return by_global


def with_closure():
    total = None

    def smooth(ts):
        nonlocal total
        total = ts.positions.copy() if total is None else total
        total += (ts.positions - total) / 10
        ts.positions = total
        return ts

    return smooth


def mean_of(last, ts):
    last.append(ts.positions.copy())
    ts.positions = np.mean(last, axis=0)
    return ts


class Noise:
    def __init__(self):
        self.random = np.random.default_rng(1)

    def __call__(self, ts):
        ts.positions += self.random.normal(0, 0.1, ts.positions.shape)
        return ts


STEPS = {
    "averager": lambda: PositionAverager(5),
    "no jump": NoJump,
    "global": with_global,
    "closure": with_closure,
    "partial": lambda: functools.partial(mean_of, deque(maxlen=4)),
    "random": Noise,
}


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = write(water(40, 150), tmp_path_factory.mktemp("stateful") / "water.dcd")

    def open_with(step):
        u = mda.Universe.empty(120).load_new(path)
        u.trajectory.add_transformations(STEPS[step]())
        return u

    return open_with


def looped(u):
    return each_frame(u, lambda: u.atoms.positions)


@pytest.mark.filterwarnings("ignore:.*as if wrapped into a periodic box")
@pytest.mark.parametrize("step", STEPS)
def test_parts_budgets_and_earlier_runs_change_nothing(opened, step):
    expected = looped(opened(step))
    u = opened(step)
    assert_array_equal(Position(u, pbc=False).run(n_parts=7).results.timeseries, expected)
    for n_lags in (10, 150):  # windows of frames, and groups of members
        theirs = mc.correlate(expected[:, :45], kind="difference", n_lags=n_lags)
        ours = MSD(u.atoms[:45], n_lags=n_lags, pbc=False).run(max_memory="200kB").results.correlation
        assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)
    assert_array_equal(looped(u), expected)


@pytest.mark.filterwarnings("ignore:.*about the width of the box")
def test_every_pass_starts_from_the_same_state(opened, monkeypatch):
    expected = FCA(opened("closure").atoms[:4], n_modes=2).run().results.timeseries
    monkeypatch.setattr(kinds.Condensable, "claim", lambda *_: None)
    u = opened("closure")
    fca, position = FCA(u.atoms[:4], n_modes=2), Position(u, pbc=False)
    Collection(fca, position).run()
    assert_allclose(fca.results.timeseries, expected, atol=1e-6)
    assert_array_equal(position.results.timeseries, looped(opened("closure")))


def test_a_memory_that_is_not_declared_keeps_the_run_in_one_process(opened):
    with pytest.warns(mc.CorrelWarning, match="keeps something from one frame to the next"):
        ours = Position(opened("closure"), pbc=False).run(backend="multiprocessing", n_workers=2)
    assert_array_equal(ours.results.timeseries, looped(opened("closure")))
