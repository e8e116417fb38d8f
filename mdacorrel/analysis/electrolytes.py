"""The conductivity and the dielectric response of a liquid."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms
from .._atoms.setup import InnerSetup, Run
from .._atoms.species import Species, charges_of, find_species, net_charge
from .._atoms.topology import System
from .._electrolytes import Electrolyte, Sample, dielectric, haven_ratio
from .._support.messages import check_choice, check_positive, warn, warn_ignored
from .._support.types import Array
from ..relaxation._curves import reach_of, warn_once
from ..results import ByMember
from ._collective import Current, Polarization, SampleVolume, SummedPaths
from ._one_call import only, reaching
from ._runnable import Runnable
from .collection import Combined
from .correlations import MSD

__all__ = ["Conductivity", "Dielectric"]

_OF_CORRELATE = ("n_lags", "lags", "dt")


class _Sample(Combined):
    """An analysis of a sample at a temperature and volume, whose parts depend on its topology."""

    def __init__(
        self, atoms: Any, temperature: float, charges: Any, volume: float | None, options: dict[str, Any]
    ) -> None:
        atoms = as_atoms(atoms)
        self._options = only(options, (*_OF_CORRELATE, "max_memory", "pbc", "verbose"), type(self).__name__)
        self._atoms, self._charges = np.array(atoms.indices), charges
        self._temperature = check_positive("temperature", temperature)
        self._volume = None if volume is None else check_positive("volume", volume)
        self._correlating = {name: options[name] for name in _OF_CORRELATE if name in options}
        first = SampleVolume(atoms.universe, self._atoms, options)
        super().__init__({"volume": first}, verbose=options.get("verbose", False))

    def _arrange(self, run: Run, first: int) -> None:
        setup = InnerSetup(run, run.source.frame(first), pbc=True, atoms=self._atoms)
        self._reduced, self._parts = run.reduced, self._parts_for(setup, setup.narrow(self._atoms))
        if self._volume is None:
            self._parts["volume"] = SampleVolume(self._universe, self._atoms, self._options)

    @abstractmethod
    def _parts_for(self, setup: InnerSetup, atoms: Array) -> dict[str, Runnable]:
        """The analyses that it takes of these atoms, by name."""

    def _sample(self, parts: dict[str, Any]) -> Sample:
        volume = self._volume or float(parts["volume"].timeseries.mean())
        return Sample(self._temperature, volume, self._reduced)


class Conductivity(_Sample):
    r"""The ionic conductivity in S/m, and what each species contributes to it.

    Molecules with the same atoms and charge are a species. With the charge q and the unwrapped centre of mass
    R of each molecule, the conductivity is the slope of :math:`\langle |\Delta \sum q R|^2 \rangle / (6 V k
    T)`.

    Parameters
    ----------
    atoms
        A Universe, or an AtomGroup with all the ions. The solvent is needed only for its own results.
    temperature
        In K.
    charges
        In e, in place of the topology's: one for each atom, or a mapping from the names of residues, atoms,
        types or elements, such as ``{"NA": 1, "CL": -1}``.
    compound
        What moves as one particle: "fragments", "molecules", "residues" or "atoms".
    fit_range
        (start, stop) in ps of an unweighted line for every slope. By default each is taken to its limit.
    green_kubo
        Whether to integrate the function of the current Σ q V too. By default that is done if velocities
        are saved at least as often as positions, and often enough to resolve it.
    cutoff
        Where that integral ends, in ps.
    volume
        In Å^3, if the liquid does not fill the box. By default it is the mean volume of the box.
    remove_drift
        Take each species' diffusion about the system's centre of mass, as the collective results always are.
    allow_net_charge
        Accept charges that do not add up to 0, as for ions in a neutralising background or a lattice.
        Their current is then taken relative to the centre of mass of all other atoms.
    **options
        `n_lags`, `lags`, `dt`, `max_memory`, `pbc` and `verbose`, as for `CorrelationAnalysis`.

    Attributes
    ----------
    results.conductivity, results.green_kubo
        By the routes of Einstein and Helfand, and of Green and Kubo. The second may be None.
    results.nernst_einstein, results.haven_ratio
        The conductivity if the ions moved independently, and that divided by the true one.
    results.diffusion, results.transference
        Each species' D in Å^2/ps, and each ion's share of the current. Index them by name.
    results.onsager
        For each pair of names (a, b), e^2 times Onsager's coefficient, in S/m. Their sum, weighted by the
        charge numbers of a and b, is the conductivity.
    results.correlation, results.current_correlation
        The mean square displacement of Σ q R, and the function of the current or None.
    results.msd
        Each species' mean square displacement, by name.
    results.charges, results.counts, results.volume
        The charge and the number of each species' molecules, by name; and the volume that was used.

    Examples
    --------
    >>> results = Conductivity(u, temperature=330).run().results  # doctest: +SKIP
    >>> print(results.conductivity, results.transference["NA"])  # doctest: +SKIP

    References
    ----------
    Schröder, Haberler and Steinhauser, J. Chem. Phys. 128, 134501 (2008). For Onsager's coefficients: Fong,
    Self, McCloskey and Persson, Macromolecules 53, 9503 (2020).
    """

    def __init__(
        self,
        atoms: Any,
        temperature: float,
        *,
        charges: Any = None,
        compound: str = "fragments",
        fit_range: tuple[float | None, float | None] | None = None,
        green_kubo: bool | None = None,
        cutoff: float | None = None,
        volume: float | None = None,
        remove_drift: bool = False,
        allow_net_charge: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(atoms, temperature, charges, volume, options)
        check_choice("compound", compound, ("fragments", "molecules", "residues", "atoms"))
        if cutoff is not None and green_kubo is False:
            warn_ignored("cutoff", "with green_kubo=False")
        self._green_kubo = True if green_kubo is None and cutoff is not None else green_kubo
        self._compound, self._fit_range, self._reach = compound, fit_range, reach_of(fit_range)
        self._cutoff = None if cutoff is None else check_positive("cutoff", cutoff)
        self._remove_drift, self._allow_net_charge = bool(remove_drift), bool(allow_net_charge)

    def _parts_for(self, setup: InnerSetup, atoms: Array) -> dict[str, Runnable]:
        universe, compound, options = self._universe, self._compound, self._options
        charges = charges_of(setup.topology, self._atoms, self._charges, by_residue=compound != "atoms")
        self._species = species = find_species(setup.topology, atoms, compound, charges)
        (ions, net), frame = self._checked_ions(), np.arange(setup.topology.n_atoms)
        if net:  # then the current depends on the observer, who goes with what bears the opposite charge
            frame = np.setdiff1d(frame, np.concatenate([each.atoms for each in ions]))
        parts: dict[str, Runnable] = {"paths": SummedPaths(universe, species, compound, frame, options)}
        drift = self._remove_drift and len(frame) > 0 and universe.atoms[frame]
        for each in species:
            msd = MSD(universe.atoms[each.atoms], compound=compound, remove_drift=drift, **options)
            parts[f"MSD {each.name}"] = reaching(msd, self._reach)
        if self._green_kubo or (self._green_kubo is None and _rich_in_velocities(setup)):
            parts["current"] = Current(universe, ions, compound, frame if net else frame[:0], options)
        return parts

    def _checked_ions(self) -> tuple[list[Species], float]:
        """The species that have a charge, and their net charge."""
        if not (ions := [each for each in self._species if each.charge]):
            raise ValueError(
                f"None of the molecules ({', '.join(each.name for each in self._species)}) has a net charge, "
                "so there is no current. Select the ions too, or give their charges with charges=. If ions "
                'were taken for one molecule, give compound="atoms".'
            )
        net = net_charge(np.repeat([each.charge for each in ions], [each.count for each in ions]))
        if net and not self._allow_net_charge:
            listed = ", ".join(f"{each.count} {each.name} of {each.charge:+g}" for each in ions)
            raise ValueError(
                f"The atoms have a net charge of {net:+.4g} ({listed}), so their current depends on the "
                "observer. Select all the ions, and check the charges. If the rest is a neutralising "
                "background or a rigid lattice, give allow_net_charge=True."
            )
        return ions, net

    def _combine(self, parts: dict[str, Any]) -> dict[str, Any]:
        names, sample = [each.name for each in self._species], self._sample(parts)
        charges, counts = np.array([(each.charge, each.count) for each in self._species]).T
        liquid = Electrolyte(parts["paths"].series, charges, sample, self._fit_range, self._correlating)
        msd = {name: parts[f"MSD {name}"].correlation for name in names}
        function, conductivity = liquid.conductivity()
        diffusion = liquid.diffusion(list(msd.values()))
        independent, (onsager, transference) = liquid.nernst_einstein(diffusion, counts), liquid.onsager()
        found = {
            "conductivity": conductivity,
            "green_kubo": None,
            "nernst_einstein": independent,
            "haven_ratio": haven_ratio(independent, conductivity),
            "diffusion": diffusion,
            "transference": transference,
            "onsager": onsager,
            "correlation": function,
            "current_correlation": None,
            "msd": msd,
            "charges": {each.name: each.charge for each in self._species},
            "counts": {each.name: each.count for each in self._species},
            "volume": sample.volume,
        }
        if "current" in parts:
            found |= liquid.green_kubo(parts["current"].series, self._cutoff, always=bool(self._green_kubo))
        _give_warnings(found)
        return found


def _rich_in_velocities(setup: InnerSetup) -> bool:
    """Whether the first frames have velocities at least as often as positions."""
    source, stamps, first = setup.run.source, setup.first.stamps, int(setup.first.frames[0])
    if source.quick_stamps:
        stamps = source.stamps(np.arange(first, min(first + 16, source.n_frames)))
    return bool(stamps.having(["velocities"]).sum() >= stamps.having(["positions"]).sum())


def _give_warnings(found: dict[str, Any]) -> None:
    diffusion: ByMember[Any] = found["diffusion"]
    warn_once(
        [
            ("the conductivity", found["conductivity"].warnings),
            ("the Green-Kubo conductivity", getattr(found["green_kubo"], "warnings", ())),
            *((f"D of {each.member}", each.warnings) for each in diffusion),
            ("the transference numbers", found["transference"][0].warnings),
        ]
    )


def _check_whole(system: System, atoms: Array, charges: Array, *, given: bool) -> None:
    """A net charge does no harm, unless it shows that the molecules lack some of their charges."""
    if not (net := net_charge(np.bincount(system.molecules[atoms], charges[atoms]))):
        return
    left_out = np.setdiff1d(np.flatnonzero(np.isin(system.molecules, system.molecules[atoms])), atoms)
    if len(left_out):
        warn(
            f"The atoms have a net charge of {net:+.4g} and lack {system.describe(left_out)}, so these are "
            "not the dipoles of their molecules. Select whole molecules, with their virtual sites."
        )
    elif given:
        warn(
            f"With charges=, the atoms have a net charge of {net:+.4g}. If that is not meant, the dipoles "
            "are wrong: give the charge of every kind of atom, and of virtual sites."
        )


class Dielectric(_Sample):
    r"""The static permittivity, Kirkwood's factors and the dielectric spectrum.

    M is the sum of the molecules' dipoles, each about its own centre of mass, so the drift of ions stays out
    of it. With Ewald sums and a conducting boundary, :math:`\varepsilon = 1 + (\langle M^2 \rangle -
    \langle M \rangle^2) / (3 \varepsilon_0 \langle V \rangle k T)`.

    Parameters
    ----------
    atoms
        A Universe, or an AtomGroup of whole molecules.
    temperature
        In K.
    charges
        In e, in place of the topology's: one for each atom, or a mapping from the names of atoms, types or
        elements, such as ``{"O": -0.8476, "H": 0.4238}``.
    reaction_field
        The permittivity of the surroundings, if the run used a reaction field and no Ewald sums.
    cutoff
        The lag in ps up to which the dipole's function is trusted. By default it is where that has decayed.
    volume
        In Å^3, if the liquid does not fill the box. By default it is the mean volume of the box.
    **options
        `n_lags`, `lags`, `dt`, `max_memory`, `pbc` and `verbose`, as for `CorrelationAnalysis`.

    Attributes
    ----------
    results.permittivity
        The dielectric constant ε.
    results.kirkwood, results.kirkwood_infinite
        G, the variance of M divided by n μ^2, for n molecules that have a dipole, of mean length μ; and g,
        which is free of the boundary: G (2ε + 1) / (3ε) for a conducting one.
    results.relaxation_time, results.correlation
        The integral of the normalised function of M, in ps, and that function.
    results.spectrum
        ε(f) = real - i loss, as two components, at 0 and at frequencies in GHz that rise by equal factors.
        It leaves out the loss that comes from conduction. Like the two above, it is None, with a warning, if
        the frames are too few or uneven.
    results.dipole, results.running
        M in Debye, and the permittivity from the frames so far, in time.
    results.molecular_dipole, results.volume
        μ in Debye, and the volume that was used.

    Examples
    --------
    >>> results = Dielectric(u, temperature=300).run().results  # doctest: +SKIP
    >>> print(results.permittivity)  # doctest: +SKIP

    References
    ----------
    Neumann, Mol. Phys. 50, 841 (1983).
    """

    def __init__(
        self,
        atoms: Any,
        temperature: float,
        *,
        charges: Any = None,
        reaction_field: float | None = None,
        cutoff: float | None = None,
        volume: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(atoms, temperature, charges, volume, options)
        conducting = reaction_field in (None, 0, np.inf)  # GROMACS writes 0 for infinity
        self._reaction_field = None if conducting else check_positive("reaction_field", reaction_field)
        self._cutoff = None if cutoff is None else check_positive("cutoff", cutoff)

    def _parts_for(self, setup: InnerSetup, atoms: Array) -> dict[str, Runnable]:
        charges = charges_of(setup.topology, self._atoms, self._charges, by_residue=False)
        _check_whole(setup.topology, atoms, charges, given=self._charges is not None)
        return {"polarization": Polarization(self._universe, atoms, charges, self._options)}

    def _combine(self, parts: dict[str, Any]) -> dict[str, Any]:
        found, sample = parts["polarization"], self._sample(parts)
        squares = found.count * found.length**2
        results = dielectric(
            found.dipole, squares, sample, self._reaction_field, self._cutoff, self._correlating
        )
        return results | {"dipole": found.dipole, "molecular_dipole": found.length, "volume": sample.volume}
