"""The puckers of five- and six-membered rings."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms, tuple_size
from .._atoms.setup import InnerSetup
from .._atoms.topology import System
from .._atoms.view import InnerView
from .._support.messages import check_choice, warn_ignored
from .._support.types import Array
from ..geometry.internal import mean_angle
from ..geometry.rings import five_ring, pseudorotation, six_ring
from .base import TupleSeries

__all__ = ["RingPucker", "SugarPucker"]

_SUGAR = ("O4'", "C1'", "C2'", "C3'", "C4'")


class _Pucker(TupleSeries):
    """Puckering coordinates of each ring, of which one is a phase."""

    _phase: int
    """Its place among the coordinates."""
    _turn = 360.0

    def _choose(self, component: str, units: dict[str, str], circular: bool) -> None:
        component = component.lower() if isinstance(component, str) else component
        check_choice("component", component, ("all", *units))
        self._circular = bool(circular)
        if not (circular or self._average):
            warn_ignored("circular=False", "without average=True")
        self._kept = [at for at, name in enumerate(units) if component in ("all", name)]
        if component != "all":
            self._name, self._unit = f"pucker {component}", units[component]
        else:
            self._name, self._components = "pucker", tuple(units)
            self._unit = "deg" if set(units.values()) == {"deg"} else "mixed"
            self._component_units = tuple(units.values())

    def _mean(self, values: Array, weights: Array) -> Array:
        mean = super()._mean(values, weights)
        if self._circular:
            scale = 360 / self._turn
            mean[:, 0, self._phase] = mean_angle(values[:, :, self._phase] * scale, weights) % 360 / scale
        return mean

    def _evaluate(self, view: InnerView) -> Array:
        return super()._evaluate(view)[:, :, self._kept]


def _sugar_rings(given: Any) -> Any:
    """The ring atoms of each sugar among the residues of a group, in order."""
    if isinstance(given, list | tuple) and given:
        given = sum(map(as_atoms, given[1:]), as_atoms(given[0]))
    chosen = as_atoms(given)
    atoms = chosen.universe.residues[list(dict.fromkeys(chosen.resindices.tolist()))].atoms
    places = {name: at for at, name in enumerate(_SUGAR)} | {"O1'": 0}
    found: dict[int, list[tuple[int, int]]] = {}
    for name, residue, index in zip(
        getattr(atoms, "names", ()), atoms.resindices, atoms.indices, strict=False
    ):
        if (place := places.get(name.replace("*", "'"))) is not None:
            found.setdefault(residue, []).append((place, index))
    if not found and len(chosen) == 5:
        return chosen
    broken = [ring[0][1] for ring in found.values() if sorted(at for at, _ in ring) != list(range(5))]
    if broken or not found:
        label = System(atoms.universe).residue_labels(np.array(broken or atoms.indices)[:1])[0]
        raise ValueError(
            f"{label} does not have one each of the atoms {', '.join(_SUGAR)}. Select nucleotides, or give "
            "the atoms of other rings as five groups or a list of five-atom groups."
        )
    return atoms.universe.atoms[[index for ring in found.values() for _, index in sorted(ring)]]


class SugarPucker(_Pucker):
    """The phase and amplitude of the pucker of each (deoxy)ribose, or other five-membered ring.

    The phase is in degrees from 0 to 360: near 18 for C3'-endo and 162 for C2'-endo.

    Parameters
    ----------
    *groups
        Residues, or any group or Universe, for the sugar of each of its residues that has one. Or the ring
        atoms themselves, in the order O4', C1', C2', C3', C4', as five groups or a list of five-atom groups.
    method
        "cremer-pople": their q2 in Å, and their phi2 plus 90 degrees, which makes it follow the phase of
        pseudorotation. "altona": Altona and Sundaralingam's phase and amplitude, in degrees, from the Fourier
        sum over the five ring torsions; it is the default of today's CHARMM.
    component
        "all", "phase" or "amplitude".
    average, circular
        Give the mean over the rings, with the phases taken within 180 degrees of their circular mean or not.
    pbc
        Use minimum images.
    verbose
        Show a progress bar.

    Examples
    --------
    >>> SugarPucker(dna.residues, component="phase").run().results.series  # doctest: +SKIP

    References
    ----------
    Cremer and Pople, J. Am. Chem. Soc. 97, 1354 (1975), doi:10.1021/ja00839a011.

    Altona and Sundaralingam, J. Am. Chem. Soc. 94, 8205 (1972), doi:10.1021/ja00778a043.
    """

    _size, _phase = 5, 0

    def __init__(
        self,
        *groups: Any,
        method: str = "cremer-pople",
        component: str = "all",
        average: bool = False,
        circular: bool = True,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        check_choice("method", method, ("cremer-pople", "altona"))
        self._by_residue = len(groups) == 1 and tuple_size(groups) != 5
        rings = (_sugar_rings(groups[0]),) if self._by_residue else groups
        super().__init__(*rings, average=average, pbc=pbc, verbose=verbose)
        self._altona = method == "altona"
        self._choose(component, {"phase": "deg", "amplitude": "deg" if self._altona else "Å"}, circular)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        if self._by_residue:
            self._members = setup.topology.residue_labels(self._atoms[:, 0])

    def _formula(self, view: InnerView) -> Array:
        amplitude, phase = (pseudorotation if self._altona else five_ring)(view.bonds(self._atoms))
        return np.stack([phase if self._altona else (phase + 90) % 360, amplitude], axis=-1)


class RingPucker(_Pucker):
    """Cremer and Pople's Q (Å), theta (0 to 180 degrees) and phi (0 to 360) of each six-membered ring.

    A chair has theta near 0 or 180, and there phi means little; a boat has theta near 90. The atoms go in
    order round the ring, from its atom 1: for a pyranose O5, C1, C2, C3, C4, C5.

    It takes the arguments of `TupleSeries`, and:

    Parameters
    ----------
    component
        "all", "q", "theta" or "phi".
    radians
        Give the angles in radians, as CHARMM does.
    circular
        For `average`: take each phi within half a turn of their circular mean. False gives CORREL's mean.

    Examples
    --------
    >>> ring = trp.atoms.select_atoms(*(f"name {name}" for name in "CD2 CE2 CZ2 CH2 CZ3 CE3".split()))
    >>> RingPucker(ring, component="q").run().results.series.mean()

    References
    ----------
    Cremer and Pople, J. Am. Chem. Soc. 97, 1354 (1975), doi:10.1021/ja00839a011.
    """

    _size, _phase = 6, 2

    def __init__(
        self,
        *groups: Any,
        component: str = "all",
        radians: bool = False,
        average: bool = False,
        circular: bool = True,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(*groups, average=average, pbc=pbc, verbose=verbose)
        self._turn, unit = (2 * np.pi, "rad") if radians else (360.0, "deg")
        self._choose(component, {"q": "Å", "theta": unit, "phi": unit}, circular)

    def _formula(self, view: InnerView) -> Array:
        size, theta, phi = six_ring(view.bonds(self._atoms))
        return np.stack([size, theta * (self._turn / 360), phi * (self._turn / 360)], axis=-1)
