"""Miniatures of what programs write, for any numbers. The tests, the fuzzer and the benchmark share them.

Each takes an array with six columns. Its rows are 10 steps of 2 fs apart, from step 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

LAMMPS_HEAD = """LAMMPS (2 Aug 2023)
variable dt equal 2.0
units real
read_data water.data
  orthogonal box = (0 0 -10) to (20 30 40)
timestep ${dt}
timestep 2.0
fix 1 all nvt temp 250 250 100
"""
MEMORY = "Per MPI rank memory allocation (min/avg/max) = 3.1 | 3.1 | 3.1 Mbytes\n"
LOOP = "Loop time of 1.5 on 1 procs for 90 steps with 300 atoms\n\nNlocal:  300 ave 300 max 300 min\n"
TENSOR = ("Pxx", "Pyy", "Pzz", "Pxy", "Pxz", "Pyz")


def numbers(count, seed=0):
    """With three decimals, which every format keeps."""
    return np.round(100 * np.random.default_rng(seed).normal(size=(count, 6)), 3)


def each(values, form, *clocks, first=0):
    """`form` for each row, filled with the step times each of `clocks` and then the row's numbers."""
    steps = first + 10 * np.arange(len(values))
    rows = np.column_stack([*(steps * clock for clock in clocks), values])
    return (form * len(rows)) % tuple(rows.ravel().tolist())


def thermo(values, names=TENSOR, first=0):
    rows = each(values, "%10d" + "   %-14.8g" * len(names) + "\n", 1, first=first)
    return f"{MEMORY}   Step   {'   '.join(names)}\n{rows}"


def lammps(values):
    return f"{LAMMPS_HEAD}run 90\n{thermo(values)}{LOOP}"


def lammps_with_warnings(values):
    warning = "WARNING: Bond/angle/dihedral extent > half of periodic box length (src/domain.cpp:936)\n"
    lines = thermo(values).splitlines(keepends=True)
    lines[3::5] = [line + warning for line in lines[3::5]]
    return f"{LAMMPS_HEAD}run 90\n{''.join(lines)}{LOOP}"


def lammps_multi(values):
    form = "------------ Step %14d ----- CPU = %12.7g (sec) -------------\n"
    form += "".join(
        f"{name:8} = %14.4f{end}" for name, end in zip(TENSOR, [" ", " ", " \n"] * 2, strict=True)
    )
    return f"{LAMMPS_HEAD}run 90\n{MEMORY}{each(values, form, 1, 0.001)}{LOOP}"


def yaml(values, names):
    keywords = "".join(f"'{name}', " for name in ("Step", *names))
    return f"---\nkeywords: [{keywords}]\ndata:\n" + each(values, "  - [%d, " + "%.15g, " * 6 + "]\n", 1)


def lammps_yaml(values):
    return f"{LAMMPS_HEAD}run 90\n{MEMORY}{yaml(values, TENSOR)}...\n{LOOP}"


PRESS = [f"c_thermo_press[{k}]" for k in range(1, 7)]
AVERAGES = f"# Time-averaged data for fix 1\n# TimeStep {' '.join(PRESS)}\n"
VECTORS = "# Time-averaged data for fix 1\n# TimeStep Number-of-rows\n# Row c_thermo_press\n"


def ave_time(values):
    return AVERAGES + each(values, "%d" + " %g" * 6 + "\n", 1)


def ave_time_yaml(values):
    return AVERAGES + yaml(values, PRESS)


def ave_time_vector(values):
    return VECTORS + each(values, "%d 6\n" + "".join(f"{k} %g\n" for k in range(1, 7)), 1)


def ave_time_vector_yaml(values):
    head = VECTORS + "---\nkeywords: ['c_thermo_press', ]\ndata:\n"
    return head + each(values, "  %d:\n" + "  - [%.15g, ]\n" * 6, 1)


def ave_correlate(values):
    names = " ".join(f"v_{name}*v_{name}" for name in TENSOR)
    head = "# Time-correlated data for fix 1\n# Timestep Number-of-time-windows\n"
    rows = np.column_stack(
        [1 + np.arange(len(values)), 10 * np.arange(len(values)), np.ones(len(values)), values]
    )
    return f"{head}# Index TimeDelta Ncount {names}\n1000 {len(rows)}\n" + each(
        rows, "%d %d %d" + " %g" * 6 + "\n"
    )


def fix_print(values):
    return "# Fix print output for fix out\n" + each(values, "%d" + " %.20g" * 6 + "\n", 1)


NAMD_HEAD = "Charm++> Running on 1 hosts\nInfo: NAMD 2.14 for Linux\nInfo: TIMESTEP               2\n"
ETITLE = (
    "ETITLE:      TS"
    + "".join(f"{name:>15}" for name in ["BOND", "ANGLE", "ELECT", "TEMP", "PRESSURE", "VOLUME"])
    + "\n\n"
)


def namd_energies(values, first=0):
    lines = each(values, "ENERGY: %7d" + " %14.4f" * 6 + "\n\n|", 1, first=first).split("|")
    lines[:-1:10] = [ETITLE + line for line in lines[:-1:10]]
    return "".join(lines)


def namd(values):
    return f"{NAMD_HEAD}TCL: Running for 90 steps\n{namd_energies(values)}WallClock: 5.5  CPUTime: 5.4\n"


def xst(values):
    head = "# NAMD extended system trajectory file\n#$LABELS step a_x a_y a_z b_x b_y b_z\n"
    return head + each(values, "%d" + " %g" * 6 + "\n", 1)


AMBER_HEAD = """
          Amber 22 PMEMD                              2022

     t       =   0.00000, dt      =   0.00200, vlimit  =  -1.00000
"""
AMBER_STEP = f"""
 NSTEP = %8d   TIME(PS) = %11.3f  TEMP(K) = %8.3f  PRESS = %8.3f
 Etot   = %14.4f  EKtot   = %14.4f  EPtot      = %14.4f
 1-4 NB = %14.4f
 Ewald error estimate:   0.1E-03
 {"-" * 78}
"""


def mdout(values):
    last = AMBER_STEP % (10 * len(values) - 10, 0.02 * (len(values) - 1), *np.ones(6))
    summaries = "".join(
        f"\n      {title}\n{last}" for title in ("A V E R A G E S", "R M S  F L U C T U A T I O N S")
    )
    return AMBER_HEAD + each(values, AMBER_STEP, 1, 0.002) + summaries


def mden(values):
    head = (
        "L0  Nsteps           time(ps)         Etot             EKinetic\nL1  Temp  BoxX  volume  Pressure\n"
    )
    return head + each(values, "L0 %8d" + " %17.10E" * 3 + "\nL1" + " %17.10E" * 4 + "\n", 1, 0.002)


CHARMM_HEAD = """ CHARMM>    dyna leap start
DYNA DYN: Step         Time      TOTEner        TOTKe       ENERgy  TEMPerature
DYNA PRESS:                                                 PRESSI       VOLUme
"""
RULE = " ----------       ---------    ---------    ---------    ---------    ---------\n"
CHARMM_STEP = "DYNA>%9d" + "%13.5f" * 5 + "\nDYNA PRESS>" + " " * 42 + "%13.5f%13.5f\n" + RULE


def charmm(values):
    averages = each(np.ones((1, 6)), CHARMM_STEP.replace("DYNA", "AVER"), 1, 1)
    return CHARMM_HEAD + RULE + each(values, CHARMM_STEP, 1, 0.002) + averages + " CHARMM>    stop\n"


def gromacs_log(values):
    names = ["LJ (SR)", "Potential", "Kinetic En.", "Total Energy", "Temperature", "Pressure (bar)"]
    terms = "   Energies (kJ/mol)\n" + "".join(f"{name:>15}" for name in names[:5]) + "\n" + "%15.5e" * 5
    terms += f"\n{names[5]:>15}\n%15.5e\n\n"
    rows = each(values, "           Step           Time\n%15d%15.5f\n\n" + terms, 1, 0.002)
    averages = "\t<====  A V E R A G E S  ====>\n\n" + terms % ((1,) * 6)
    return f"      :-) GROMACS - gmx mdrun, 2023 (-:\n\n{rows}{averages}"


def xvg(values):
    head = '# GROMACS\n# One two three four five six seven\n#\n@    xaxis  label "Time (ps)"\n'
    head += '@    yaxis  label "(kJ/mol), (K), (bar)"\n@TYPE xy\n'
    names = ["Potential", "Kinetic En.", "Temperature", "Pres-XY", "Pres-XZ", "Pres-YZ"]
    head += "".join(f'@ s{at} legend "{name}"\n' for at, name in enumerate(names))
    return head + each(values, "\t%g" * 7 + "\n", 0.002)


def openmm(values, separator=","):
    names = ["Progress (%)", "Step", "Time (ps)"]
    names += [f"{kind} Energy (kJ/mole)" for kind in ("Potential", "Kinetic", "Total")]
    names += ["Temperature (K)", "Box Volume (nm^3)", "Density (g/mL)"]
    names += ["Speed (ns/day)", "Elapsed Time (s)", "Time Remaining"]
    form = separator.join(["%.1f%%", "%d", *["%r"] * 7, "--", "0.25", "1:02:03"]) + "\n"
    return '#"' + f'"{separator}"'.join(names) + '"\n' + each(values, form, 0.001, 1, 0.002)


def cp2k(values):
    names = ["Time[fs]", "Kin.[a.u.]", "Temp[K]", "Pot.[a.u.]", "Cons Qty[a.u.]", "Ax [Angstrom]", "xy [bar]"]
    head = "#     Step Nr." + "".join(f"{name:>20}" for name in [*names, "UsedTime[s]"]) + "\n"
    return head + each(values, "%10d" + "%20.9f" * 7 + "         1.500000000\n", 1, 2)


def ipi(values):
    head = "# column   1     --> step : The step.\n# column   2     --> time : The time.\n"
    head += "# cols.    3-8   --> stress_md{megapascal} : The stress: a tensor.\n"
    return head + each(values, " %15.8e  " * 8 + "\n", 1, 2 * 41.341373335)


def ase(values):
    head = (
        "Time[ps]      Etot[eV]     Epot[eV]     Ekin[eV]    T[K]      "
        + "-" * 22
        + " stress [GPa] "
        + "-" * 23
    )
    form = "%-10.4f       1.5000       1.0000       0.5000   300.0" + " %10.3f" * 6 + "\n"
    return head + "\n" + each(values, form, 0.002)


def colvars(values):
    head = "# step         axis" + " " * 70 + "a   b   c\n"
    lines = each(values, "%12d   ( %21.14e , %21.14e , %21.14e )" + "  %21.14e" * 3 + "\n|", 1).split("|")
    lines[:-1:1000] = [head + line for line in lines[:-1:1000]]
    return "".join(lines)


def colvar(values):
    head = "#! FIELDS time a b c d e f\n#! SET min_a -1000\n#! SET max_a 1000\n"
    return head + each(values, " %f" * 7 + "\n", 0.002)


def cpptraj(values):
    head = f"#Frame  {'v':>30}{'a':>13}{'b':>13}{'c':>13}\n"
    return head + each(values, "%8d" + " %9.4f" * 3 + " %12.4f" * 3 + "\n", 0.1)


def cpptraj_grace(values):
    sets = (
        f'@  s{at} legend "d{at}"\n@target G0.S{at}\n@type xy\n'
        + each(column[:, None], "%8.3f %12.4f\n", 0.1)
        for at, column in enumerate(values.T)
    )
    return '@with g0\n@  xaxis label "Frame"\n@  yaxis label ""\n' + "".join(sets)


class Sample(NamedTuple):
    """What writes a file; the names and units of its last six columns; and what it does not state."""

    write: Callable
    names: str
    units: str
    told: dict = {}  # noqa: RUF012


REAL = {"units": "real", "timestep": 2}
_THERMO, _ATM, _NONE = ",".join(TENSOR), ",".join(["atm"] * 6), "," * 5
SAMPLES = {
    "LAMMPS log": Sample(lammps, _THERMO, _ATM),
    "LAMMPS log with warnings": Sample(lammps_with_warnings, _THERMO, _ATM),
    "LAMMPS log, multi": Sample(lammps_multi, _THERMO, _ATM),
    "LAMMPS log, YAML": Sample(lammps_yaml, _THERMO, _ATM),
    "fix ave/time": Sample(ave_time, ",".join(PRESS), _ATM, REAL),
    "fix ave/time, YAML": Sample(ave_time_yaml, ",".join(PRESS), _ATM, REAL),
    "fix ave/time, vector": Sample(ave_time_vector, ",".join(PRESS), _ATM, REAL),
    "fix ave/time, vector in YAML": Sample(ave_time_vector_yaml, ",".join(PRESS), _ATM, REAL),
    "fix ave/correlate": Sample(
        ave_correlate, ",".join(f"v_{name}*v_{name}" for name in TENSOR), _NONE, REAL
    ),
    "fix print": Sample(fix_print, "0,1,2,3,4,5", _NONE, REAL),
    "NAMD log": Sample(namd, "BOND,ANGLE,ELECT,TEMP,PRESSURE,VOLUME", "kcal/mol,kcal/mol,kcal/mol,K,bar,Å^3"),
    "NAMD .xst": Sample(xst, "a_x,a_y,a_z,b_x,b_y,b_z", "Å,Å,Å,Å,Å,Å", {"timestep": 2}),
    "Amber mdout": Sample(mdout, "TEMP,PRESS,Etot,EKtot,EPtot,1-4 NB", "K,bar" + ",kcal/mol" * 4),
    "Amber mden": Sample(mden, "Etot,EKinetic,Temp,BoxX,volume,Pressure", "kcal/mol,kcal/mol,K,Å,Å^3,bar"),
    "CHARMM": Sample(charmm, "TOTEner,TOTKe,ENERgy,TEMPerature,PRESSI,VOLUme", "kcal/mol," * 3 + "K,atm,Å^3"),
    "GROMACS log": Sample(
        gromacs_log,
        "LJ (SR),Potential,Kinetic En.,Total Energy,Temperature,Pressure",
        "kJ/mol," * 4 + "K,bar",
    ),
    "GROMACS .xvg": Sample(
        xvg, "Potential,Kinetic En.,Temperature,Pres-XY,Pres-XZ,Pres-YZ", "kJ/mol,kJ/mol,K,bar,bar,bar"
    ),
    "OpenMM": Sample(
        openmm,
        "Potential Energy,Kinetic Energy,Total Energy,Temperature,Box Volume,Density",
        "kJ/mole," * 3 + "K,nm^3,g/mL",
    ),
    "CP2K": Sample(cp2k, "Kin.,Temp,Pot.,Cons Qty,Ax,xy", "a.u.,K,a.u.,a.u.,Å,bar"),
    "i-PI": Sample(ipi, ",".join(f"stress_md {name[1:]}" for name in TENSOR), ",".join(["MPa"] * 6)),
    "ASE": Sample(ase, "stress xx,stress yy,stress zz,stress yz,stress xz,stress xy", ",".join(["GPa"] * 6)),
    "Colvars": Sample(colvars, "axis x,axis y,axis z,a,b,c", _NONE, {"timestep": 2, "time_unit": "fs"}),
    "PLUMED": Sample(colvar, "a,b,c,d,e,f", _NONE),
    "cpptraj": Sample(cpptraj, "v x,v y,v z,a,b,c", _NONE, {"dt": 0.02}),
    "cpptraj .agr": Sample(cpptraj_grace, "d0,d1,d2,d3,d4,d5", _NONE, {"dt": 0.02}),
}
