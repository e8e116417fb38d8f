"""The systems that the benchmarks share. Each is made on first use, and kept in `harness.DATA`."""

import gzip
import shutil
import struct
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from mdacorrel._support.files import whole_file

from .harness import DATA, process

_ELECTROSTATICS = {"coulombtype": "PME", "rcoulomb": 0.8, "rvdw": 0.8, "DispCorr": "EnerPres"}
_DYNAMICS = {"integrator": "md", "dt": 0.002, "tcoupl": "v-rescale", "tc-grps": "System", "tau-t": 1}
_DYNAMICS |= {"ref-t": 300, "ld-seed": 1}
_BAROSTAT = {"pcoupl": "c-rescale", "tau-p": 0.5, "ref-p": 1, "compressibility": 4.5e-5}
_OUTPUTS = ("nstxout", "nstvout", "nstxout-compressed", "nstenergy", "nstcalcenergy")
_TOPOLOGY = """#include "oplsaa.ff/forcefield.itp"
#include "oplsaa.ff/spce.itp"
#include "oplsaa.ff/ions.itp"
[ system ]
SPC/E water
[ molecules ]
SOL {count}
"""


def simulate_water(
    folder: Path, edge: float = 3.15, intervals: int = 4000, settling: int = 5000, salt: int = 0
) -> None:
    """Run SPC/E water at 300 K in GROMACS, leaving md.tpr, md.trr, md.xtc and md.edr with frames 8 fs apart.

    The box, of `edge` nm at first, settles at 1 bar for `settling` steps and is then fixed. `salt` pairs of
    Na+ and Cl- each take the place of two waters.
    """
    folder.mkdir(parents=True, exist_ok=True)
    process(["gmx", "solvate", "-cs", "spc216", "-box", edge, edge, edge, "-o", "packed.gro"], cwd=folder)
    (folder / "topol.top").write_text(_TOPOLOGY.format(count=(folder / "packed.gro").read_text().count("OW")))
    stages = {
        "minimum": {"integrator": "steep", "nsteps": 200},
        "settled": {**_DYNAMICS, **_BAROSTAT, "nsteps": settling, "gen-vel": "yes", "gen-seed": 1},
        "md": {**_DYNAMICS, "nsteps": 4 * intervals, "continuation": "yes", **dict.fromkeys(_OUTPUTS, 4)},
    }
    if salt:
        (folder / "ions.mdp").write_text("rcoulomb = 0.8\nrvdw = 0.8\n")
        process(["gmx", "grompp", "-f", "ions", "-c", "packed.gro", "-o", "ions", "-maxwarn", 3], cwd=folder)
        ions = ["-np", salt, "-nn", salt, "-rmin", 0.3, "-seed", 1, "-p", "topol.top", "-o", "packed.gro"]
        process(["gmx", "genion", "-s", "ions", *ions], stdin="SOL\n", cwd=folder)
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


def brine() -> Path:
    """The same, with 18 pairs of Na+ and Cl-, which is 1 mol/L."""
    folder = DATA / "brine"
    if not (folder / "md.gro").exists():
        print("Simulating the salt solution, once: about two minutes.", flush=True)
        simulate_water(folder, salt=18)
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


def solvated_protein(repeats: int = 100) -> tuple[str, str]:
    """The TPR and XTC of MDAnalysisTests' adenylate kinase in water, with its 10 frames repeated."""
    from MDAnalysis.lib.formats.libmdaxdr import XTCFile
    from MDAnalysisTests.datafiles import TPR, XTC

    path = DATA / f"adk-water-{repeats}.xtc"
    if not path.exists():
        DATA.mkdir(parents=True, exist_ok=True)
        with XTCFile(XTC) as file:
            edges, content = [*file.offsets, None], Path(XTC).read_bytes()
        frames = [content[start:stop] for start, stop in pairwise(edges)] * repeats
        with whole_file(path) as draft, open(draft, "wb") as file:
            for number, frame in enumerate(frames):  # each gets a new step and time
                file.write(frame[:8] + struct.pack(">if", 50_000 * number, 100 * number) + frame[16:])
    return TPR, str(path)


def water_as(suffix: str) -> Path:
    """The positions of `water` as "nc" or "h5md"; or those of its oxygens as "xyz" or "lammpsdump"[".gz"]."""
    import MDAnalysis as mda

    path = water() / f"md.{suffix}"
    if path.exists():
        return path
    u = mda.Universe(water() / "md.tpr", water() / "md.trr")
    with whole_file(path) as draft:
        if suffix.endswith(".gz"):
            Path(draft).write_bytes(gzip.compress(water_as(suffix[:-3]).read_bytes(), 6))
        elif suffix in ("xyz", "lammpsdump"):
            with open(draft, "w") as file:
                file.writelines(_as_text(suffix, u.atoms[::3]) for _ in u.trajectory)
        else:
            with mda.Writer(str(draft), len(u.atoms), format=suffix, velocities=False) as writer:
                for _ in u.trajectory:
                    writer.write(u.atoms)
            del writer  # only this closes an H5MD file
    return path


def _as_text(suffix: str, atoms: Any) -> str:
    """The current frame. As from LAMMPS, a dump has six digits, and its atoms are in no order."""
    count, ts = len(atoms), atoms.universe.trajectory.ts
    if suffix == "xyz":
        return f"{count}\nwater\n" + "O %10.5f %10.5f %10.5f\n" * count % tuple(
            atoms.positions.ravel().tolist()
        )
    order = np.argsort(atoms.positions[:, 0] // 5, kind="stable")
    rows = np.column_stack([order + 1, atoms.positions[order]])
    return (
        f"ITEM: TIMESTEP\n{ts.data['step']}\nITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS pp pp pp\n"
        + "".join(f"{0:.16e} {length:.16e}\n" for length in ts.dimensions[:3])
        + "ITEM: ATOMS id type x y z\n"
        + "%d 1 %g %g %g\n" * count % tuple(rows.ravel().tolist())
    )


def require_gromacs() -> None:
    if shutil.which("gmx") is None:
        raise SystemExit("These benchmarks need GROMACS' gmx on the PATH (Debian: apt install gromacs).")
