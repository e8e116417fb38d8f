"""The systems that the benchmarks share. Each is made on first use, and kept in `harness.DATA`."""

import shutil
from pathlib import Path

from mdacorrel._support.files import whole_file

from .harness import DATA, process

_ELECTROSTATICS = {"coulombtype": "PME", "rcoulomb": 0.8, "rvdw": 0.8, "DispCorr": "EnerPres"}
_DYNAMICS = {"integrator": "md", "dt": 0.002, "tcoupl": "v-rescale", "tc-grps": "System", "tau-t": 1}
_DYNAMICS |= {"ref-t": 300, "ld-seed": 1}
_BAROSTAT = {"pcoupl": "c-rescale", "tau-p": 0.5, "ref-p": 1, "compressibility": 4.5e-5}
_OUTPUTS = ("nstxout", "nstvout", "nstxout-compressed", "nstenergy", "nstcalcenergy")
_TOPOLOGY = """#include "oplsaa.ff/forcefield.itp"
#include "oplsaa.ff/spce.itp"
[ system ]
SPC/E water
[ molecules ]
SOL {count}
"""


def simulate_water(folder: Path, edge: float = 3.15, intervals: int = 4000, settling: int = 5000) -> None:
    """Run SPC/E water at 300 K in GROMACS, leaving md.tpr, md.trr, md.xtc and md.edr with frames 8 fs apart.

    The box, of `edge` nm at first, settles at 1 bar for `settling` steps and is then fixed.
    """
    folder.mkdir(parents=True, exist_ok=True)
    process(["gmx", "solvate", "-cs", "spc216", "-box", edge, edge, edge, "-o", "packed.gro"], cwd=folder)
    (folder / "topol.top").write_text(_TOPOLOGY.format(count=(folder / "packed.gro").read_text().count("OW")))
    stages = {
        "minimum": {"integrator": "steep", "nsteps": 200},
        "settled": {**_DYNAMICS, **_BAROSTAT, "nsteps": settling, "gen-vel": "yes", "gen-seed": 1},
        "md": {**_DYNAMICS, "nsteps": 4 * intervals, "continuation": "yes", **dict.fromkeys(_OUTPUTS, 4)},
    }
    for start, (name, settings) in zip(["packed", *stages], stages.items(), strict=False):
        lines = [f"{key} = {value}\n" for key, value in (_ELECTROSTATICS | settings).items()]
        (folder / f"{name}.mdp").write_text("".join(lines))
        process(["gmx", "grompp", "-f", name, "-c", f"{start}.gro", "-o", name, "-maxwarn", 3], cwd=folder)
        process(["gmx", "mdrun", "-deffnm", name, "-ntmpi", 1], cwd=folder)


def water() -> Path:
    """The folder of 999 waters over 4001 frames."""
    folder = DATA / "water"
    if not (folder / "md.gro").exists():
        print("Simulating the water, once: about two minutes.", flush=True)
        simulate_water(folder)
    return folder


def protein(repeats: int = 100) -> tuple[str, str]:
    """The PSF and DCD of MDAnalysisTests' adenylate kinase, with its 98 frames repeated."""
    import MDAnalysis as mda
    from MDAnalysisTests.datafiles import DCD, PSF

    path = DATA / f"adk-{repeats}.dcd"
    if not path.exists():
        DATA.mkdir(parents=True, exist_ok=True)
        u = mda.Universe(PSF, DCD, in_memory=True)
        with whole_file(path) as draft, mda.Writer(str(draft), len(u.atoms)) as writer:
            for _ in range(repeats):
                for _ in u.trajectory:
                    writer.write(u.atoms)
    return PSF, str(path)


def require_gromacs() -> None:
    if shutil.which("gmx") is None:
        raise SystemExit("These benchmarks need GROMACS' gmx on the PATH (Debian: apt install gromacs).")
