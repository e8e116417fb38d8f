"""Clocks as files really have them: rounded, repeated, restarted and with gaps."""

import struct
from itertools import compress

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdacorrel as mc
from mdacorrel.analysis import MSD, Collection, Position, Velocity, VelocityACF

from ..systems import on_disk, water, water_topology, write

FORMATS = ["xtc", "trr", "ncdf"]


@pytest.fixture(scope="module")
def run():
    return water(8, 60)


def chain(run, folder, suffix, *pieces):
    """A Universe on one file for each (frames, times)."""
    paths = [write(run, folder / f"{n}.{suffix}", *piece) for n, piece in enumerate(pieces)]
    return water_topology(8).load_new(paths)


def assert_is_the_run(u, run, path, match, **options):
    """The series and the MSD are those of the unbroken run, with one warning each time."""
    whole = on_disk(run, path)
    for make, name in ((Position, "series"), (lambda x: MSD(x, n_lags=5, max_memory=8000), "correlation")):
        with pytest.warns(mc.CorrelWarning) as caught:
            ours = make(u).run(**options).results[name]
        expected = make(whole).run(**options).results[name]
        assert_allclose(ours.values, expected.values, atol=1e-10)
        assert_allclose(ours.times, expected.times, atol=1e-9)
        assert sum(match in str(warning.message) for warning in caught) == 1


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("start", [0, 1e5, 4e5])
def test_float32_times_give_the_true_step(run, tmp_path, suffix, start):
    u = chain(run, tmp_path, suffix, (range(60), start + 0.1 * np.arange(60)))
    series = Position(u).run().results.series
    assert (series.dt, series.t0) == (0.1, start)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("step", [1, 4])
def test_a_frame_repeated_at_a_restart_is_left_out(run, tmp_path, suffix, step):
    u = chain(run, tmp_path, suffix, (range(22),), (range(21, 41),), (range(40, 60),))
    assert_is_the_run(u, run, tmp_path / f"whole.{suffix}", "is repeated at a restart", step=step)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_restart_from_an_earlier_checkpoint(run, tmp_path, suffix):
    u = chain(run, tmp_path, suffix, (range(35),), (range(30, 60),))
    assert_is_the_run(u, run, tmp_path / f"whole.{suffix}", "is repeated at a restart")


@pytest.mark.parametrize("suffix", [*FORMATS, "dcd"])
@pytest.mark.parametrize("first", [30, 29])
@pytest.mark.parametrize("step", [1, 4])
def test_clocks_that_start_again_are_joined(run, tmp_path, suffix, first, step):
    u = chain(run, tmp_path, suffix, (range(30),), (range(first, 60), 0.1 * np.arange(60 - first)))
    assert_is_the_run(u, run, tmp_path / f"whole.{suffix}", "The clock starts again at frame 30", step=step)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_lost_file_can_be_extracted_but_not_correlated(run, tmp_path, suffix):
    u = chain(run, tmp_path, suffix, (range(20),), (range(40, 60),))
    series = Position(u).run().results.series
    assert_allclose(series.times[18:22], [1.8, 1.9, 4.0, 4.1], rtol=1e-6)
    for attempt in (lambda: mc.correlate(series), MSD(u).run):
        with pytest.raises(ValueError, match=r"first gap is from 1\.(9|8999\d+) to 4 ps"):
            attempt()


def test_one_lost_frame_shows_late_in_a_run(run, tmp_path):
    frames = [*range(30), *range(31, 60)]
    u = chain(run, tmp_path, "xtc", (frames, 1e5 + 0.1 * np.array(frames)))
    with pytest.raises(ValueError, match="frames 29 and 30"):
        MSD(u).run()


def test_a_file_without_a_clock_asks_for_dt(run, tmp_path):
    u = chain(run, tmp_path, "xtc", (range(60), np.zeros(60)))
    with pytest.warns(mc.CorrelWarning, match=r"no usable clock.*dt="):
        assert len(Position(u).run().results.series) == 60
    assert Position(u).run(step=3, dt=0.5).results.series.dt == 1.5


def test_trr_frames_may_lack_velocities_or_positions(run, tmp_path):
    path = str(tmp_path / "mixed.trr")
    with open(path, "wb") as file:
        for ts in run.trajectory:
            held = [ts.frame % 2 == 0, ts.frame % 3 == 0]
            if any(held):
                sizes = [0, 0, 36, 0, 0, 0, 0, 288 * held[0], 288 * held[1], 0]
                head = (1993, 13, 12, b"GMX_trn_file", *sizes, 24, ts.frame, 0, ts.time, 0)
                file.write(struct.pack(">3i12s13i2f", *head))
                for array in (np.eye(3) * 20, *compress((ts.positions, ts.velocities), held)):
                    file.write((array / 10).astype(">f4").tobytes())
    u = water_topology(8).load_new(path)
    with pytest.warns(mc.CorrelWarning, match="of 40 frames have"):
        x, v, vacf = Collection(Position(u), Velocity(u), VelocityACF(u)).run()
    assert (x.results.series.dt, v.results.series.dt, vacf.results.correlation.dt) == (0.2, 0.3, 0.3)
    assert_allclose(v.results.timeseries, run.trajectory.velocity_array[::3], rtol=1e-6)
    assert_allclose(x.results.timeseries, run.trajectory.coordinate_array[::2], rtol=1e-6)
    u.trajectory.add_transformations(lambda ts: ts)  # the generic source finds out as it reads
    with pytest.warns(mc.CorrelWarning, match="20 of 40 frames have velocities"):
        assert_array_equal(Velocity(u).run().results.timeseries, v.results.timeseries)


def test_a_step_that_was_rounded_on_the_way_to_memory_gets_a_warning(run, tmp_path):
    u = water_topology(8).load_new(write(run, tmp_path / "late.xtc", range(60), 1e5 + 0.1 * np.arange(60)))
    u.transfer_to_memory()
    with pytest.warns(mc.CorrelWarning, match=r"0\.1015625 ps.*dt="):
        Position(u).run()
    assert Position(u).run(dt=0.1).results.series.dt == 0.1
