"""The kinetic temperature."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._support.assumptions import assume
from .._support.constants import BOLTZMANN, KJ_PER_MOL_PER_KINETIC
from .._support.messages import check_choice, check_positive
from .._support.types import Array
from ..frames.opening import dcd_layout
from ..geometry.vectors import dot
from .base import GroupSeries

__all__ = ["Temperature"]


class Temperature(GroupSeries):
    r"""The kinetic temperature in K: :math:`\sum m v^2 / (n k_B)`, for :math:`n` degrees of freedom.

    Parameters
    ----------
    atoms
        An AtomGroup, or a Universe for all its atoms.
    degrees_of_freedom
        A positive number; "atoms" for 3 for each atom that has a mass (2 in two dimensions); or "file" for
        the number in the header of a DCD file, which is that of the whole system. By default it is the file's
        if all atoms are used, and otherwise, with a warning, that of "atoms".
    verbose
        Show a progress bar.

    Examples
    --------
    >>> Temperature(water, degrees_of_freedom=6 * water.n_residues).run().results.series.mean()
    """

    _name, _unit, _needs = "temperature", "K", ("velocities",)

    def __init__(
        self, atoms: Any, *, degrees_of_freedom: float | str | None = None, verbose: bool = False
    ) -> None:
        super().__init__(atoms, mass=True, verbose=verbose)
        if isinstance(degrees_of_freedom, str):
            check_choice("degrees_of_freedom", degrees_of_freedom, ("atoms", "file"))
        elif degrees_of_freedom is not None:
            check_positive('degrees_of_freedom, unless "atoms" or "file",', degrees_of_freedom)
        self._given = degrees_of_freedom

    def _setup(self, setup: InnerSetup) -> None:
        self._atoms = setup.narrow(self._atoms)
        masses = setup.masses(self._atoms)
        count = self._degrees_of_freedom(setup, int(np.count_nonzero(masses)))
        setup.note(f"{count:.12g} degrees of freedom")
        self._weights = masses / count * (1 if setup.run.reduced else KJ_PER_MOL_PER_KINETIC / BOLTZMANN)

    def _degrees_of_freedom(self, setup: InnerSetup, n_atoms: int) -> float:
        each = 2 if setup.run.facts.flat else 3
        unconstrained = each * n_atoms
        if self._given not in (None, "file"):
            return float(unconstrained if self._given == "atoms" else self._given)
        layout = dcd_layout(setup.universe.trajectory)
        stated = 0 if layout is None else layout.degrees_of_freedom
        if stated > 0 and (self._given == "file" or len(self._atoms) == len(setup.universe.atoms)):
            return float(stated)
        if self._given == "file":
            raise ValueError(
                'The trajectory does not state its degrees of freedom. Give their number, or "atoms".'
            )
        assume(
            f"The trajectory does not state the degrees of freedom of these atoms, so {each} for each are "
            "assumed.",
            "With constraints, as in rigid water, the temperature is then too low. Give their number as "
            'degrees_of_freedom=, or "atoms" if there are no constraints.',
        )
        return unconstrained

    def _formula(self, view: InnerView) -> Array:
        velocities = view.velocities(self._atoms)
        return np.asarray(dot(velocities, velocities) @ self._weights)
