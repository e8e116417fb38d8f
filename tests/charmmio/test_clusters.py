import io

import numpy as np
import pytest

import mdacorrel as mc
from mdacorrel import charmmio
from mdacorrel.charmmio._fields import exponential

PATTERNS = np.array([[-63.0, -49.0], [-57.0, -41.0], [60.0, 100.0]])


def test_cluster_file():
    clusters = mc.art2(PATTERNS, 30)
    assert charmmio.format_clusters(clusters, names=["PHI", "PSI"]).splitlines() == [
        " Cluster File",
        "",
        " Total Iterations =    2  No. of clusters =      2",
        " RMS difference in cluster centers from last iteration =  0.000E+00",
        "",
        "",
        " Max. Cluster Radius  = 0.3000E+02",
        " Number of Features   =       2",
        " Number of Patterns   =       3",
        " Number of Clusters   =       2",
        " Number of Series     =       2",
        "   Series #       1   PHI",
        "   Series #       2   PSI",
        "",
        "           No._of_Members   Member  Maximum",
        " Cluster   Final   Cumul     Std    Distance     Cluster Center Pattern",
        "       1       2       2 0.354E+01 0.354E+01    -60.000  -45.000",
        "       2       1       1 0.000E+00 0.000E+00     60.000  100.000",
    ]


def test_membership_file():
    clusters = mc.art2(PATTERNS, 30, n_features=1, start=1)
    assert charmmio.format_membership(clusters, first_column=4).splitlines() == [
        " Cluster Membership File",
        "",
        " Time Series Frames Clustered:       2,       3",
        " Maximum Cluster Radius      :  0.3000E+02",
        " Number of Patterns Clustered:       4",
        " Number of Clusters          :       3",
        "",
        " Cluster   Frame 1stSeries  Distance",
        "       1       2       4  0.8000E+01",
        "       1       2       5  0.8000E+01",
        "       2       3       4  0.0000E+00",
        "       3       3       5  0.0000E+00",
    ]


def test_unconverged_file_says_so_and_is_read():
    with pytest.warns(mc.CorrelWarning):
        clusters = mc.art2(PATTERNS, 30, max_iterations=1)
    text = charmmio.format_clusters(clusters)
    assert [line[:13] for line in text.splitlines()[4:7]] == ["", " GREATER THAN", ""]
    assert charmmio.read_centers(io.StringIO(text)).tolist() == [[-60, -45], [60, 100]]


@pytest.mark.parametrize("n_features", [1, 9, 10, 20])
def test_centers_start_another_run(n_features):
    data = np.random.default_rng(0).normal(size=(30, n_features)) + np.repeat([-1500, 0, -2e5], 10)[:, None]
    clusters = mc.art2(data, 50)
    text = charmmio.format_clusters(clusters)
    centers = charmmio.read_centers(io.StringIO(text))
    np.testing.assert_allclose(centers, clusters.centers, atol=5e-4, rtol=3e-6)
    np.testing.assert_array_equal(mc.art2(data, 50, initial_centers=centers).labels, clusters.labels)
    for size in range(0, len(text) - 1, 7):
        with pytest.raises(ValueError, match=r"line \d+"):
            charmmio.read_centers(io.StringIO(text[:size]))


@pytest.mark.parametrize(
    ("value", "text"),
    [(9.9996, " 0.100E+02"), (-0.05, "-0.500E-01"), (1e-120, " 0.100-119"), (0.0, " 0.000E+00")],
)
def test_fortrans_e_format(value, text):
    assert exponential(value, 10, 3) == text
