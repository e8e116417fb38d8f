"""Force fields: CHARMM's parameter files, or an OpenMM System."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .._atoms.setup import InnerSetup
from .._forcefield.given_system import own_entries, own_radii
from .._forcefield.options import read_options
from .._forcefield.parameters import Parameters, openmm
from .._forcefield.potential import Potential, is_skewed, upright
from .._forcefield.psf import Psf
from .._forcefield.reading import read_parameters
from .._forcefield.systems import charmm_system, openmm_system
from .._forcefield.terms import Terms, charmm_entries
from .._support.messages import check_choice, check_positive, warn
from .._support.types import Array

__all__ = ["ForceField"]


class ForceField:
    """A force field for `Energy`, `OnsagerMachlup` and `SurfaceArea`. It needs the ``energy`` extra.

    Those classes also take `source` itself in its place. From CHARMM's files, a system without a box (or
    with ``pbc=False``) has no cutoff. A periodic one has particle-mesh Ewald, and Lennard-Jones energies
    that are switched off between 10 and 12 Å. Nothing is constrained, so every bond and angle counts.
    For the energy that CHARMM itself gives, add `nonbonded`.

    Parameters
    ----------
    source
        An OpenMM ``System`` with the Universe's atoms in the same order, which is used as it is. Or CHARMM
        parameter, topology and stream files: a path, a list of paths or open files, or OpenMM's
        ``CharmmParameterSet``.
    psf
        The PSF file for the total energy or the forces, if the Universe was not made from it.
    nonbonded
        Compute the non-bonded energy as CHARMM does. The options on the NONBONDED line of the parameter files
        hold, unless this text replaces them in the words of CHARMM's NBONds command: for example
        ``"fshift vshift ctofnb 12 eps 2 e14fac 0.5"``, or ``""`` for none. They are SHIFt, FSHIft, SWITch,
        FSWItch, EWALd with KAPPa, NOELec; VSHIft, VSWItch, VFSWitch, NOVDw; CTONNB, CTOFNB, CUTNB; CDIE,
        RDIE, EPS, E14Fac, NBXMod; GEOM and ARIThmetic. Atoms meet their periodic images if there is a box.
    charges
        One for each atom, in place of the PSF's. By default they are those of a Universe that was made from
        the PSF, as they stand.
    cutoff, switch
        For CHARMM's files: where non-bonded energies end, and where Lennard-Jones' begin to fall, in Å.
        A cutoff alone switches nothing. Without a box, it brings OpenMM's reaction field. With `nonbonded`,
        they are CTOFNB and CTONNB.
    platform
        OpenMM's. "Reference" has double precision; "CPU" is far quicker for large systems, to about 6 digits.
        With `nonbonded`, "CPU" takes the place of "Reference" in a cell that is not rectangular.
    **options
        For OpenMM's ``CharmmPsfFile.createSystem``, such as ``implicitSolvent=openmm.app.OBC2``.

    Examples
    --------
    >>> charmm36 = ForceField(["par_all36m_prot.prm"], nonbonded="fshift ctofnb 12")  # doctest: +SKIP
    >>> Energy(u, charmm36).run().results.series  # doctest: +SKIP

    References
    ----------
    Brooks et al., J. Comput. Chem. 30, 1545 (2009), doi:10.1002/jcc.21287.

    Steinbach and Brooks, J. Comput. Chem. 15, 667 (1994), doi:10.1002/jcc.540150702.
    """

    def __init__(
        self,
        source: Any,
        *,
        psf: str | os.PathLike[str] | None = None,
        nonbonded: str | None = None,
        charges: Any = None,
        cutoff: float | None = None,
        switch: float | None = None,
        platform: str = "Reference",
        **options: Any,
    ) -> None:
        mm = openmm()
        platforms = [mm.Platform.getPlatform(at).getName() for at in range(mm.Platform.getNumPlatforms())]
        check_choice("platform", platform, platforms)
        self._platform, self._psf, self._options = platform, psf, options
        self._cutoff = None if cutoff is None else check_positive("cutoff", cutoff)
        self._switch = None if switch is None else check_positive("switch", switch)
        if self._switch is not None and self._switch >= (self._cutoff or 0):
            raise ValueError(f"switch={switch} needs a cutoff beyond it. Give cutoff= too.")
        self._charges = None if charges is None else np.array(charges, dtype=np.float64)
        self._given: Any = None
        self._parameter_set: Any = None
        self._like_charmm = nonbonded is not None
        if isinstance(source, mm.System):
            if options or any(given is not None for given in (psf, cutoff, nonbonded, charges)):
                raise ValueError("An OpenMM System is used as it is. Set its options when you create it.")
            self._given, self._parameters = mm.XmlSerializer.clone(source), Parameters()
        elif isinstance(source, openmm("openmm.app").CharmmParameterSet):
            self._parameter_set, self._parameters = source, Parameters.of_openmm(source)
        elif isinstance(source, Parameters):
            self._parameters = source
        else:
            self._parameters = read_parameters(source if isinstance(source, list | tuple) else [source])
        self._settings = read_options(self._parameters.options)[0]
        if nonbonded is not None:
            self._follow(nonbonded)

    def _follow(self, nonbonded: str) -> None:
        if not isinstance(nonbonded, str):
            raise TypeError(f'nonbonded is text, such as "fshift vshift ctofnb 12", not {nonbonded!r}.')
        if self._options or self._parameter_set is not None:
            raise ValueError("nonbonded= takes the parameter files themselves, and none of OpenMM's options.")
        self._settings, unknown = read_options([*self._parameters.options, *nonbonded.upper().split()])
        if unknown:
            where = "nonbonded=" if unknown[0] in nonbonded.upper().split() else "the parameter files"
            raise ValueError(
                f"The option {unknown[0]} in {where} is not supported, or lacks its number. Remove it, or "
                "give an OpenMM System to analysis.Energy in Python."
            )
        if self._cutoff is not None:
            self._settings |= {"CTOFNB": self._cutoff, "CUTN": self._cutoff}
        if self._switch is not None:
            self._settings["CTONNB"] = self._switch

    def __repr__(self) -> str:
        if self._given is not None:
            return f"<ForceField: an OpenMM System of {self._given.getNumParticles()} atoms>"
        types = {*self._parameters.masses, *(name for (name,), _ in self._parameters.wells)}
        return f"<ForceField: CHARMM parameters for {len(types)} atom types>"

    def _matching(self, setup: InnerSetup, count: int) -> None:
        if count != len(setup.universe.atoms):
            raise ValueError(
                f"The force field is for {count} atoms, but the Universe has {len(setup.universe.atoms)}. "
                "Both need the same atoms in the same order."
            )

    def _types(self, setup: InnerSetup) -> Array:
        """The name of each atom's type. Old PSF files have numbers, which the MASS lines translate."""
        types = setup.topology.column("types")
        if types is None or np.any(getattr(setup.universe._topology.types, "is_guessed", False)):
            raise ValueError("The topology has no force-field atom types. Make the Universe from a PSF file.")
        return self._parameters.named(types)

    def _charges_of(self, setup: InnerSetup, psf: Psf) -> Array:
        charges = self._charges
        if charges is None and self._psf is None:
            charges = setup.topology.column("charges")
        if charges is None:
            return psf.charges
        if charges.shape != psf.charges.shape or not np.isfinite(charges).all():
            raise ValueError(f"charges must be {len(psf.charges)} numbers, one for each atom.")
        # A Universe keeps fewer digits than the file.
        return np.where(np.isclose(charges, psf.charges, rtol=1e-6, atol=0), psf.charges, charges)

    def _system(self, setup: InnerSetup, *, forces: bool = False) -> Any:
        if self._given is not None:
            self._matching(setup, self._given.getNumParticles())
            return self._given
        path = self._psf or setup.universe.filename
        if self._psf is None and not str(path).lower().endswith(".psf"):
            raise ValueError(
                "The total energy and the forces need a PSF file, and the Universe was not made from one. "
                "Give ForceField(parameters, psf=path), or an OpenMM System."
            )
        psf = Psf.read(path)
        self._matching(setup, len(psf.types))
        _require_radii(setup, np.arange(len(psf.types)), self._parameters.radii(psf.types))
        cell = None if setup.box is None else upright(setup.first.cells[0])[0]
        given = (psf, self._parameters, self._charges_of(setup, psf), cell, self._settings)
        if not self._like_charmm:
            options = self._options | {"cutoff": self._cutoff, "switch": self._switch}
            return openmm_system(path, *given, options, self._parameter_set)
        if forces and (psf.hosts != np.arange(len(psf.hosts))).any():
            raise ValueError("CHARMM's forces with lone pairs are not supported. Take the trajectory's own.")
        return charmm_system(*given)

    def _potential(self, setup: InnerSetup, *, forces: bool) -> Potential:
        system = self._system(setup, forces=forces)
        xml, platform = openmm().XmlSerializer.serialize(system), self._platform
        if (
            platform == "Reference"
            and self._like_charmm
            and setup.box is not None
            and is_skewed(setup.first.cells[0])
        ):
            platform = "CPU"  # the other misses some pairs near the cut-off in such a cell
            if tuple(map(int, openmm().__version__.split(".")[:2])) < (8, 6):
                warn("OpenMM before 8.6 can miss some pairs of atoms in a small skewed cell. Upgrade it.")
        return Potential(xml, platform, system.usesPeriodicBoundaryConditions())

    def _terms(self, setup: InnerSetup, kind: str, tuples: Array) -> Terms:
        """The terms of each "bond", "angle", "dihedral" or "improper"."""
        if self._given is None:
            types = self._types(setup)
            found = charmm_entries(self._parameters, kind, tuples, types)
        else:
            found = own_entries(self._system(setup), kind, [tuple(row) for row in tuples.tolist()])
        if missing := [at for at, entries in enumerate(found) if not entries]:
            what = setup.labels(tuples[missing[:1]])[0]
            what += "" if self._given is not None else f" (types {' '.join(types[tuples[missing[0]]])})"
            what += f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            remedy = (
                "Add the parameter file that has them" if self._given is None else "Constraints have none"
            )
            raise ValueError(
                f"The force field has no {kind} parameters for {what}. {remedy}; and check the atoms' order."
            )
        starts = np.cumsum([0, *map(len, found[:-1])])
        return Terms([entry for entries in found for entry in entries], starts)

    def _radii(self, setup: InnerSetup, atoms: Array) -> Array:
        """Half the distance in Å of each atom's Lennard-Jones minimum with its like."""
        if self._given is None:
            return _require_radii(setup, atoms, self._parameters.radii(self._types(setup)[atoms]))
        return _require_radii(setup, atoms, own_radii(self._system(setup))[atoms])


def _require_radii(setup: InnerSetup, atoms: Array, radii: Array) -> Array:
    if (missing := np.isnan(radii)).any():
        raise ValueError(
            f"There are no Lennard-Jones parameters for {setup.topology.describe(atoms[missing])}. Add the "
            "parameter file that has them, and the topology file if the PSF numbers its types."
        )
    return radii


def as_forcefield(given: Any) -> ForceField:
    return given if isinstance(given, ForceField) else ForceField(given)
