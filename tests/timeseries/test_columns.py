"""Each column keeps its unit and period, and a result keeps the assumptions of all its operands."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mdacorrel import TimeSeries, combine_replicas, correlate
from mdacorrel._support.assumptions import as_history
from mdacorrel.timeseries._columns import side_by_side

TURN = 2 * np.pi


@pytest.fixture
def colvar():
    """A distance that leaps, an angle in radians and a coordinate in a box of 4, both of which wrap."""
    rising = np.arange(8.0)
    values = np.c_[100 * (-1) ** rising, (rising + np.pi) % TURN - np.pi, rising % 4]
    return TimeSeries(values, units=["nm", "", "nm"], periods=[None, TURN, 4], components=["d", "phi", "x"])


def test_defaults_follow_the_unit():
    angles = TimeSeries(np.zeros((3, 2)), unit="deg")
    assert (angles.units, angles.periods) == (("deg", "deg"), (360, 360))
    assert angles.rename(unit="rad").periods == (TURN, TURN)
    assert angles.rename(unit="Å").periods == angles.rename(periods=0)[1:].periods == (None, None)
    assert TimeSeries(np.zeros((3, 2, 2)), units=["Å", "K"]).units == ("Å", "K", "Å", "K")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": ["Å"] * 3}, "3 units for 2 columns"),
        ({"unit": "Å", "units": ["Å", "K"]}, "not both"),
        ({"periods": -1}, "positive number"),
        ({"periods": "long"}, "positive number"),
    ],
)
def test_bad_labels(options, message):
    with pytest.raises(ValueError, match=message):
        TimeSeries(np.zeros((3, 2)), **options)


def test_slices_and_joins(colvar):
    assert (colvar.unit, colvar[:, ["x", "d"]].unit, colvar[:, ["x", "d"]].periods) == (
        "mixed",
        "nm",
        (4, None),
    )
    d, phi, x = colvar.split_components()
    for same in (
        d.stack_components(phi, x),
        side_by_side([d, phi, x])[0],
        colvar.concatenate(colvar, retime=True),
        colvar.with_times(dt=2).rename("other")[::2],
        pickle.loads(pickle.dumps(colvar)),
    ):
        assert (same.units, same.periods) == (colvar.units, colvar.periods)
    assert colvar.stack_members(colvar).periods == colvar.periods * 2
    with pytest.raises(ValueError, match="periods differ"):
        x.concatenate(x.rename(periods=5), retime=True)
    with pytest.raises(ValueError, match="in nm and one in K"):
        colvar.concatenate(colvar.rename(units=["K", "", "nm"]), retime=True)


def test_operations_convert_each_unit(colvar):
    smooth = colvar.unwrap()
    assert_allclose(smooth, np.c_[colvar.values[:, 0, 0], np.arange(8), np.arange(8)])
    assert (smooth.derivative().units, smooth.derivative().periods) == (
        ("nm/ps", "1/ps", "nm/ps"),
        (None,) * 3,
    )
    assert (colvar * colvar).units == colvar.square().units == ("nm^2", "", "nm^2")
    assert (colvar.square().unit, colvar.exp().units) == ("mixed", ("",) * 3)
    assert TimeSeries(np.ones((2, 3)), unit="Å").to_spherical().periods == (None, 360, 360)


def test_periods_follow_shifts_and_scalings(colvar):
    phi = colvar[:, "phi"]
    assert (phi - 1).periods == (-phi).periods == (phi - phi).periods == (2 * phi).periods == (TURN,)
    assert_allclose([np.degrees(phi).periods, (phi * 180 / np.pi).rename(unit="deg").periods], 360)
    assert_allclose(phi.cos(), np.cos(np.arange(8)))
    assert_allclose((colvar[:, "x"] / 10).unwrap(), np.arange(8) / 10)


@pytest.mark.parametrize(
    "combine",
    [
        lambda a, b: a + b,
        lambda a, b: np.maximum(b, a),
        lambda a, b: a.dot(b),
        lambda a, b: a.cross(b),
        lambda a, b: a.angle_to(b),
        lambda a, b: a.stack_members(b),
        lambda a, b: a.stack_components(b),
        lambda a, b: a.concatenate(b, retime=True),
        lambda a, b: a.histogram(3, weights=b),
        lambda a, b: a.polyfit(1, weights=b).fitted,
        lambda a, b: correlate(a, b),
        lambda a, b: combine_replicas([correlate(a), correlate(b)]),
        lambda a, b: side_by_side([a, b])[0],
    ],
)
def test_assumptions_of_both_operands_survive(combine):
    values = np.random.default_rng(0).uniform(1, 2, (2, 6, 3))
    a, b = (TimeSeries(x, history=as_history([text])) for x, text in zip(values, "AB", strict=True))
    result = combine(a, b)
    for _ in range(250):
        result = result + 1
    assert sorted(result.assumptions) == ["A", "B"]
