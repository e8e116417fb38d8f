# The entry for the MDAKits registry. The publisher fills in each <...>.
project_name: mdacorrel
authors:
  - The mdacorrel developers
maintainers:
  - <GitHub account of the maintainer>
description: >-
  Time series, correlation functions, spectra, transport coefficients with error bars, ART-2' clustering and
  Full Correlation Analysis from any trajectory. It covers CHARMM's CORREL, whose scripts it runs, and GROMACS'
  correlation tools, in bounded memory, on a laptop or a dask cluster.
keywords:
  - correlation functions
  - time series
  - diffusion
  - viscosity
  - spectra
  - NMR relaxation
  - clustering
  - CHARMM
  - GROMACS
license: MIT
project_home: <address of the repository>
documentation_home: <address of the documentation>
documentation_type: UserGuide + API + README
src_install:
  - pip install git+<address of the repository>@main
import_name: mdacorrel
python_requires: ">=3.11"
mdanalysis_requires: ">=2.8"
run_tests:
  - git clone latest
  - pytest -n 2
test_dependencies:
  - pip install "pytest>=8" pytest-xdist hypothesis MDAnalysisTests mdtraj tidynamics scikit-learn
  - pip install "dask[distributed]" openmm pyedr
project_org: <GitHub account or organisation>
