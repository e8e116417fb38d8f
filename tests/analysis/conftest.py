import MDAnalysis as mda
import pytest
from MDAnalysisTests.datafiles import DCD, PSF, TPR, TRR

from mdacorrel import data

BACKENDS = {
    "serial": {},
    "serial in parts": {"n_parts": 3},
    "multiprocessing": {"backend": "multiprocessing", "n_workers": 2, "n_parts": 9},
    "client": {"n_parts": 5},
}


@pytest.fixture(params=BACKENDS)
def backend(request):
    """Keywords for `run`, for each way of cutting up the frames."""
    extra = {"backend": request.getfixturevalue("client")} if request.param == "client" else {}
    return BACKENDS[request.param] | extra


@pytest.fixture
def adk():
    """AdK in vacuum: 98 frames, with CHARMM's masses and charges."""
    return mda.Universe(PSF, DCD)


@pytest.fixture(scope="session")
def solvated():
    """AdK in TIP4P, split by a triclinic boundary: 10 frames with velocities. Tests must not change it."""
    return mda.Universe(TPR, TRR)


@pytest.fixture
def peptide():
    return mda.Universe(data.PSF, data.DCD)
