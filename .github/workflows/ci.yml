name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", oldest: "1" }
          - { python: "3.11", oldest: "" }
          - { python: "3.13", oldest: "" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: bash .ci/run  # it installs GROMACS, LAMMPS and cpptraj, which some tests compare with
        env:
          OLDEST: ${{ matrix.oldest }}
