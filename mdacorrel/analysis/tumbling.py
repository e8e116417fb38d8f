"""The overall rotation of a molecule."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms
from .._atoms.setup import InnerSetup
from .._atoms.view import Fit, InnerView
from .._engine.job import Joined
from .._support.messages import check_choice, check_positive, warn
from .._support.types import Array
from ..corfun._derived import derived, jackknife_rows
from ..geometry.fit import best_rotation, fitted_rmsd
from ..geometry.periodic import Box
from ..geometry.vectors import center
from ..tumbling import DIRECTIONS, along, diffusion_tensor
from ._one_call import CorrelationAnalysis, only
from .base import XYZ, GroupSeries

__all__ = ["RotationalDiffusion"]

_OPTIONS = ("n_lags", "lags", "errors", "dt", "max_memory", "pbc", "verbose")
_THINNEST = 0.02  # of a body's length, for the turn about its long axis to be seen
_FLOPPY = 0.5  # RMSD over the radius of gyration
_SAMPLES = 4


def warn_if_floppy(setup: InnerSetup, fit: Fit) -> None:
    """Look at a few frames, to see whether the atoms keep the shape of the reference."""
    weights = np.ones(len(fit.target)) if fit.weights is None else fit.weights
    radius = np.sqrt(np.trace(np.cov(fit.target.T, aweights=weights, bias=True)))
    for block in setup.samples(_SAMPLES):
        points = fit.group.place(block.fields["positions"], Box.of(block.cells) if setup.pbc else None)
        if (rmsd := fitted_rmsd(points, fit.target, weights)[0]) > _FLOPPY * radius:
            warn(
                f"These atoms are no rigid body: in frame {block.frames[0]} their RMSD is {rmsd:.3g} Å, and "
                f"their radius of gyration {radius:.3g} Å. Select the folded part of one molecule. For the "
                "mean over many molecules, use RotationalACF."
            )
            return


class _BodyDirections(GroupSeries):
    """Directions that are fixed in the reference, as the best fit turns them onto each frame."""

    _name = "direction"

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        reference, self._directions = setup.reference(self._group), DIRECTIONS
        self._reference = reference - center(reference[None], self._weights)[0]
        self._members = [f"direction {number}" for number in range(len(DIRECTIONS))]
        sizes = np.linalg.svd(self._reference * np.sqrt(self._weights)[:, None], compute_uv=False)
        if len(sizes) < 3 or sizes[1] <= _THINNEST * sizes[0]:
            raise ValueError(
                f"The selected atoms ({len(reference)}) lie on a line, so the turn about it cannot be seen. "
                "Select more atoms, or follow that axis with RotationalACF."
            )
        warn_if_floppy(setup, Fit(self._group, self._weights, reference))

    def _keep_members(self, members: slice) -> None:
        self._directions = self._directions[members]

    def _formula(self, view: InnerView) -> Array:
        points = view.unfitted().positions(self._group)
        points -= center(points, self._weights)
        return self._directions @ best_rotation(points, self._reference, self._weights).swapaxes(1, 2)


class RotationalDiffusion(CorrelationAnalysis):
    """How a molecule tumbles: its correlation time τc, and its rotational diffusion tensor.

    Each frame is compared with the reference of `run`, by default the first frame. The trajectory must not
    have been fitted. ``run(orient=...)`` does not affect this analysis, so it can share a pass with others.

    Parameters
    ----------
    atoms
        The rigid part of one molecule or complex, such as the C-alpha atoms of a protein.
    mass
        Weight the atoms by their masses.
    cutoff
        In ps: P2 is integrated up to here (cpptraj's tf). By default it is about τc, but at most 1/64 of the
        run.
    **options
        `n_lags`, `lags`, `errors`, `dt`, `max_memory`, `pbc` and `verbose`, as for `CorrelationAnalysis`.

    Attributes
    ----------
    results.tau_c
        1 / (6 D) in ps, as an `Estimate`.
    results.tensor
        A `mdacorrel.tumbling.DiffusionTensor`, with the principal values, their axes and the anisotropy.
    results.correlation
        The mean of P2 over all directions in the molecule.
    results.axis_correlation
        P2 of each of the three principal axes.

    Examples
    --------
    >>> print(RotationalDiffusion(u.select_atoms("name CA")).run().results.tensor)

    References
    ----------
    Wong and Case, J. Phys. Chem. B 112, 6013 (2008).
    """

    _warns = True

    def __init__(
        self, atoms: Any, *, mass: bool = False, cutoff: float | None = None, **options: Any
    ) -> None:
        only(options, _OPTIONS, "RotationalDiffusion")
        check_choice("errors", options.get("errors"), ("auto", "blocks", None))
        body = _BodyDirections(as_atoms(atoms), mass=mass, pbc=options.get("pbc", True))
        super().__init__([body], options | {"legendre": 2, "average": False})
        self._cutoff = None if cutoff is None else check_positive("cutoff", cutoff)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._member_atoms = 0.0  # all atoms are in every direction

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        p2 = super()._finish(result, joined)["correlation"]
        tensor, curves = diffusion_tensor(p2, self._cutoff), jackknife_rows(p2)
        for message in tensor.tau_c.warnings if self._warns else ():
            warn(message)
        term = "mean of P2(n(t).n(t+k)) over the origins, "
        return {
            "tau_c": tensor.tau_c,
            "tensor": tensor,
            "correlation": derived(
                curves.mean(2, keepdims=True), p2, term + "and over all directions n in the body", name="P2"
            ),
            "axis_correlation": derived(
                along(curves, tensor.axes), p2, term + "for each principal axis n", name="P2", members=XYZ
            ),
        }
