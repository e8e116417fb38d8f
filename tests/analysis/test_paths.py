"""Paths through a box that breathes, leans, is thin or is missing."""

import numpy as np
import pytest
import tidynamics
from numpy.testing import assert_allclose

from mdacorrel import CorrelWarning, correlate
from mdacorrel.analysis import MSD, Fluctuation, Position, VelocityACF
from mdacorrel.geometry.periodic import cell_dimensions

from ..systems import CUBE, particles, water

LEANING = np.array([[20, 0, 0], [6, 19, 0], [-4, 5, 21.0]])


def in_cells(fractions, cells):
    return particles(fractions @ cells, box=cell_dimensions(cells))


def breathing(count, cell=LEANING):
    return cell * (1 + 0.005 * np.random.default_rng(1).normal(size=(count, 1, 3)))


def msd(u, **options):
    return np.asarray(MSD(u, **options).run().results.correlation)


def test_a_crystal_with_sites_on_the_faces_does_not_diffuse():
    sites = np.indices((3, 3, 3)).reshape(3, -1).T / 3
    fractions = sites + np.random.default_rng(0).normal(0, 0.01, (2000, 27, 3))
    u = in_cells(fractions % 1, breathing(2000, 20 * np.eye(3)))
    assert_allclose(msd(u, n_lags=501)[[1, 100, 500]], 6 * 0.2**2, rtol=0.02)
    assert msd(u, n_lags=501, unwrap="toroidal")[500] > 1


@pytest.mark.parametrize("options", [{}, {"max_memory": 30_000}])
def test_the_image_that_a_file_holds_does_not_matter_at_constant_pressure(options):
    rng, cells = np.random.default_rng(0), breathing(300)
    fractions = rng.uniform(-6, 6, (10, 3)) + rng.normal(0, 0.02, (300, 10, 3)).cumsum(0)
    path = np.cumsum(
        np.diff(fractions, axis=0, prepend=fractions[:1]) @ (cells + np.roll(cells, 1, 0)) / 2, 0
    )
    expected = np.mean([tidynamics.msd(path[:, atom])[:20] for atom in range(10)], axis=0)
    for held in (fractions, fractions % 1, (fractions + 0.5) % 1 - 0.5):
        assert_allclose(msd(in_cells(held, cells), n_lags=20, **options), expected, rtol=1e-4, atol=1e-8)


def test_a_cell_that_is_tilted_back_is_the_same_lattice():
    path = 10 + np.random.default_rng(0).normal(0, 0.5, (60, 10, 3)).cumsum(0)
    cells = np.tile([[20, 0, 0], [10, 20, 0], [0, 0, 20.0]], (60, 1, 1))
    cells[20:40, 1, 0] = -10
    u = in_cells(path @ np.linalg.inv(cells) % 1, cells)
    for n_parts in (1, 3):
        found = Position(u, unwrap=True).run(n_parts=n_parts).results.timeseries
        assert_allclose(found - found[0], path - path[0], atol=1e-4)


@pytest.mark.parametrize("axes", ["xy", "xyz"])
def test_a_thin_box_raises_no_alarm(axes):
    path = 10 + np.random.default_rng(0).normal(0, 0.4, (200, 20, 3)).cumsum(0) * [1, 1, 0]
    u = particles(path % [20, 20, 1], box=(20, 20, 1, 90, 90, 90))
    assert_allclose(msd(u, axes=axes)[1], (np.diff(path, axis=0) ** 2).sum(2).mean(), rtol=1e-5)
    assert_allclose(Position(u, unwrap=True).run().results.timeseries[..., 2], 0)


@pytest.mark.parametrize("spread", [0.1, 1.5])
def test_wrapped_input_without_a_box_is_noticed(spread):
    rng = np.random.default_rng(0)
    path = rng.uniform(0, 20, (30, 3)) + rng.normal(0, spread, (400, 30, 3)).cumsum(0)
    for make in (
        MSD,
        Fluctuation,
        lambda u: MSD(u, n_lags=5, max_memory=40_000),
        lambda u: Position(u, unwrap=True),
        lambda u: VelocityACF(u, from_positions=True),
    ):
        assert make(particles(path)).run().assumptions == ()
        with pytest.warns(CorrelWarning, match="as if wrapped.*box="):
            assert len(make(particles(path % 20)).run().assumptions) == 1


def test_a_molecule_that_tumbles_in_vacuum_is_not_taken_for_wrapped(peptide):
    for step in (1, 10):
        assert MSD(peptide).run(step=step).assumptions == ()


def test_steps_taken_the_wrong_way_for_an_unwrapped_file_are_noticed():
    rng, cells = np.random.default_rng(0), breathing(50)
    fractions = rng.uniform(-6, 6, (40, 3)) + rng.normal(0, 0.015, (50, 40, 3)).cumsum(0)
    by_engine, by_steps = (
        in_cells(fractions, cells),
        particles(fractions @ LEANING, box=cell_dimensions(cells)),
    )
    true = (np.diff(fractions @ LEANING, axis=0) ** 2).sum(2).mean()
    assert_allclose([msd(by_engine)[1], msd(by_steps, pbc=False)[1]], true, rtol=0.01)
    for u, options in ((by_engine, {"pbc": False}), (by_engine, {"unwrap": "toroidal"}), (by_steps, {})):
        with pytest.warns(CorrelWarning, match="noise of the box"):
            assert msd(u, **options)[1] > 1.5 * true


def test_the_displacement_of_wrapped_positions_is_not_taken_in_silence():
    u = water(box=CUBE)
    with pytest.warns(CorrelWarning, match=r"jump across the periodic boundary.*unwrap=True"):
        assert correlate(Position(u).run(), kind="difference").assumptions
    expected = MSD(u).run().results.correlation
    assert_allclose(correlate(Position(u, unwrap=True).run(), kind="difference"), expected, atol=1e-8)
    mended = Position(u, component="x").run().results.series.unwrap(period=20)
    assert_allclose(
        correlate(mended, kind="difference"), MSD(u, axes="x").run().results.correlation, atol=1e-4
    )
