"""The geometry and energy of given hydrogen bonds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms, tuple_size
from .._atoms.view import InnerView
from .._support.messages import check_choice, check_count, check_positive, warn_ignored
from .._support.types import Array
from ..geometry.internal import angle
from ..geometry.vectors import norm
from .base import TupleSeries

__all__ = ["HydrogenBond"]

_QUANTITIES = {  # the unit, and the fewest atoms
    "distance": ("Å", 2),
    "hydrogen_angle": ("deg", 3),
    "acceptor_angle": ("deg", 4),
    "energy": ("kJ/mol", 2),
}
_SHAPE: dict[str, tuple[float, float]] = {  # the defaults of the potential
    "exponents": (12, 10),
    "cosine_powers": (4, 2),
    "switch_distances": (3.5, 4.0),
    "switch_angles": (50.0, 70.0),
}
_ORDER = "donor, acceptor; or donor, hydrogen, acceptor; or those and the acceptor's antecedent"


def _switch(x: Array, on: float, off: float) -> Array:
    """1 up to `on`, 0 from `off`, and between them the cubic that is flat at both ends."""
    left = np.clip((off - x) / (off - on), 0, 1)
    return np.asarray(left**2 * (3 - 2 * left))


def _pair(option: str, given: Any, rule: str, holds: Any) -> tuple[float, float]:
    if np.shape(given) != (2,) or not np.isfinite(given).all() or not holds(*given):
        raise ValueError(f"{option} must be two numbers {rule}, not {given!r}.")
    return float(given[0]), float(given[1])


@dataclass(frozen=True)
class _Potential:
    depth: float
    r_min: float
    exponents: tuple[float, float]
    cosine_powers: tuple[float, float]
    switch_distances: tuple[float, float] | None
    switch_angles: tuple[float, float] | None

    def __call__(self, distance: Array, angles: list[Array]) -> Array:
        (i, j), ratio = self.exponents, self.r_min / distance
        energy = self.depth * (j * ratio**i - i * ratio**j) / (i - j)
        if self.switch_distances is not None:
            energy *= _switch(distance**2, *np.square(self.switch_distances))
        cosines = [np.maximum(-np.cos(np.radians(degrees)), 0) for degrees in angles]
        for cosine, power in zip(cosines, self.cosine_powers, strict=False):
            energy *= cosine**power
        if cosines and self.switch_angles is not None:
            energy *= _switch(cosines[0] ** 2, *np.cos(np.radians(self.switch_angles)) ** 2)
        return np.asarray(energy)


class HydrogenBond(TupleSeries):
    r"""The length, an angle or the energy of each of the given hydrogen bonds.

    The atoms of a bond are (D, A), (D, H, A) or (D, H, A, AA): donor, hydrogen, acceptor, and the atom that
    the acceptor is bound to. With :math:`r` the distance D-A, and :math:`\theta_H` and :math:`\theta_A` the
    bends from a straight line at H and at A, the energy is

    .. math:: \epsilon \frac{j (r_0/r)^i - i (r_0/r)^j}{i - j} \cos^m\theta_H \cos^n\theta_A\,
        S(r^2)\, S(\cos^2\theta_H).

    A cosine counts as 0 beyond 90 degrees, and as 1 if the bond lacks the atoms for it. :math:`S` falls from
    1 to 0 between its two limits, as the cubic that is flat at both.

    It takes the arguments of `TupleSeries`, and:

    Parameters
    ----------
    quantity
        "distance" from D to A (Å), "hydrogen_angle" D-H-A or "acceptor_angle" H-A-AA (degrees, 180 if
        straight), or "energy" (kJ/mol).
    size
        The atoms in each bond, if one group is to be cut into several bonds.
    well_depth, r_min
        :math:`\epsilon` in kJ/mol, whose sign is ignored, and :math:`r_0` in Å. The energy needs both.
    exponents, cosine_powers
        :math:`(i, j)` and :math:`(m, n)`.
    switch_distances, switch_angles
        The limits of :math:`S`, in Å and in degrees of bend; None for no switching.

    Examples
    --------
    >>> atoms = [u.select_atoms(f"atom MAIN {atom}") for atom in ("30 N", "30 HN", "27 O")]
    >>> HydrogenBond(*atoms, quantity="hydrogen_angle").run().results.series.histogram().plot()
    """

    def __init__(
        self,
        *groups: Any,
        quantity: str = "distance",
        size: int | None = None,
        well_depth: float | None = None,
        r_min: float | None = None,
        exponents: tuple[float, float] = _SHAPE["exponents"],
        cosine_powers: tuple[float, float] = _SHAPE["cosine_powers"],
        switch_distances: tuple[float, float] | None = _SHAPE["switch_distances"],
        switch_angles: tuple[float, float] | None = _SHAPE["switch_angles"],
        average: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        check_choice("quantity", quantity, _QUANTITIES)
        size = tuple_size(groups) if size is None else check_count("size", size)
        self._size = len(as_atoms(groups[0])) if size is None else size
        if self._size not in (2, 3, 4):
            raise ValueError(
                f"A hydrogen bond has 2, 3 or 4 atoms ({_ORDER}), not {self._size}. To cut one group into "
                "several bonds, give size=."
            )
        super().__init__(*groups, average=average, pbc=pbc, verbose=verbose)
        self._unit, fewest = _QUANTITIES[quantity]
        self._quantity, self._name = quantity, f"H-bond {quantity.replace('_', ' ')}"
        if self._size < fewest:
            raise ValueError(f"The {quantity} needs {fewest} atoms, not {self._size}. Give {_ORDER}.")
        if quantity != "energy":
            if well_depth is not None or r_min is not None:
                raise ValueError('well_depth and r_min are for the energy. Add quantity="energy".')
            given = exponents, cosine_powers, switch_distances, switch_angles
            for (option, default), value in zip(_SHAPE.items(), given, strict=True):
                if value is None or not np.array_equal(value, default):
                    warn_ignored(f"{option}=", 'without quantity="energy"')
            return
        self._reducible = False
        if well_depth is None or r_min is None or not np.isfinite(well_depth):
            atoms = self._universe.atoms[self._atoms[0]]
            names = "-".join(map(str, getattr(atoms, "names", atoms.indices)))
            raise ValueError(
                f"The hydrogen bond {names} has no parameters, and modern force fields give it none. State "
                "well_depth= in kJ/mol and r_min= in Å."
            )
        if switch_distances is not None:
            switch_distances = _pair(
                "switch_distances", switch_distances, "that rise", lambda a, b: 0 <= a < b
            )
        if switch_angles is not None:
            rule = "that rise within 0 to 90"
            switch_angles = _pair("switch_angles", switch_angles, rule, lambda a, b: 0 <= a < b <= 90)
        self._potential = _Potential(
            abs(well_depth),
            check_positive("r_min", r_min),
            _pair("exponents", exponents, "above 0, the larger first", lambda i, j: i > j > 0),
            _pair("cosine_powers", cosine_powers, "of at least 0", lambda m, n: min(m, n) >= 0),
            switch_distances,
            switch_angles,
        )

    def _formula(self, view: InnerView) -> Array:
        bonds = view.bonds(self._atoms)
        distance = norm(bonds[0] if self._size == 2 else bonds[0] + bonds[1])
        if self._quantity == "distance":
            return distance
        angles = [angle(-bonds[at], bonds[at + 1]) for at in range(self._size - 2)]
        if self._quantity == "energy":
            return self._potential(distance, angles)
        return angles[0 if self._quantity == "hydrogen_angle" else 1]
