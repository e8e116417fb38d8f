import warnings

import matplotlib.pyplot as plt
import MDAnalysis as mda
import pytest

import mdacorrel as mc
from mdacorrel._support.assumptions import as_history
from mdacorrel.analysis import Vector
from mdacorrel.data import DCD, PSF

GUESS = "The frames are taken to be <1> ps apart."


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def universe():
    return mda.Universe(PSF, DCD)


@pytest.fixture(scope="session")
def analysis(universe):
    return Vector(universe.select_atoms("name N"), universe.select_atoms("name HN")).run(stop=512)


@pytest.fixture(scope="session")
def results(analysis):
    """One result of every kind, from a series that carries an assumption."""
    read = analysis.results.series
    labels = {"members": read.members, "components": read.components, "history": as_history([GUESS])}
    bonds = mc.TimeSeries(read, dt=read.dt, name="bond", unit="Å", **labels)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.CorrelWarning)
        p2 = mc.correlate(bonds, legendre=2, average=False)
        covariance, rates = mc.covariance_matrix(bonds), mc.nmr_relaxation(p2[:, :2], 14.1, tumbling=5000)
        return {
            "series": bonds,
            "columns": bonds.to_spherical().rename(periods=[None, 180, 360]),
            "correlation": p2,
            "spectrum": mc.spectrum(p2),
            "estimate": mc.correlation_time(p2[:, 0], "exponential"),
            "times": mc.correlation_time(p2),
            "s2": mc.order_parameter(bonds),
            "rates": rates,
            "one rate": rates[0],
            "summary": bonds.summary(),
            "order": bonds.order_parameters(),
            "fluctuations": bonds.fluctuations(bonds),
            "oscillations": bonds.oscillations(),
            "polynomial": bonds.polyfit(2),
            "transitions": bonds.to_spherical()[:, :, "phi"].transitions(),
            "blocks": mc.block_error(bonds[:, :, 0]),
            "clusters": mc.art2(bonds, 2.5),
            "modes": mc.full_correlation_analysis(bonds, 2),
            "covariance": covariance,
            "map": covariance.cross_correlation(),
            "entropy": covariance.entropy(300, masses=[1] * 5),
        }
