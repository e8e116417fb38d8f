"""From the trajectory of a protein to what NMR measures of each residue."""

from __future__ import annotations

import copy
import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
from MDAnalysis.core.topologyobjects import TopologyGroup

from .._atoms.arguments import as_atoms
from .._atoms.setup import InnerSetup, Run
from .._support.messages import CorrelWarning, check_count
from .._support.progress import waiting
from .._support.types import Array
from ..corfun._lags import Lags
from ..corfun._plan import Plan
from ..frames.block import Block
from ..nmr import RelaxationRates, couplings, nmr_relaxation, order_parameter, tumbling_times
from ..relaxation import Estimate
from ..relaxation._coefficients import from_samples
from ..relaxation._curves import warn_once
from ..results import ByMember
from ..results._base import from_state, state_of
from ..timeseries._clock import Clock
from ..tumbling import FEWEST_TIMES, DiffusionTensor, too_short
from ._one_call import only
from .collection import Combined
from .correlations import RotationalACF
from .molecules import find_bonds, find_molecules
from .tumbling import RotationalDiffusion, warn_if_floppy

__all__ = ["NMRRelaxation"]

_FEWEST_FRAMES = 8
_LAGS, _RUN_SHARE = 16384, 64  # by default: so many lags, or this fraction of the run if that is more
_ISOTROPIC = 1.2  # up to this anisotropy, one τc is right to about 5% for every bond


def _frame_of(bonds: TopologyGroup) -> Array:
    """The atoms that stand for the molecules of these bonds: their C-alpha atoms, or else the bonds' own."""
    atoms = bonds.universe.atoms
    molecules, alpha = find_molecules(atoms), np.zeros(len(atoms), dtype=bool)
    if hasattr(atoms, "names"):
        alpha = (atoms.names == "CA") & np.isin(molecules, molecules[bonds.indices])
    return np.flatnonzero(alpha) if alpha.sum() >= 3 else np.unique(bonds.indices)


class _Internal(RotationalACF):
    """P2 of each bond, after the run's fit or else after one on `frame`."""

    _reducible = False

    def __init__(self, bonds: TopologyGroup, frame: Array, alone: bool, options: dict[str, Any]) -> None:
        super().__init__(bonds, average=False, **options)
        self._frame, self._alone = frame, alone

    def _bind(self, run: Run, first: Block) -> Self:
        if run.fitted is None:
            run = copy.copy(run)
            run.fitted, run.fits = self._frame, {}
        return super()._bind(run, first)

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        fit = setup.lens(self._needs).fit
        assert fit is not None
        setup.note(f"fitted on {len(fit.target)} atoms")
        if self._alone:
            warn_if_floppy(setup, fit)

    def _check_clock(self, clock: Clock) -> None:
        if clock.length < _FEWEST_FRAMES:
            raise ValueError(
                f"Relaxation rates cannot be fitted to {clock.length} frames. Use a run with thousands."
            )
        super()._check_clock(clock)

    def _make_plan(self, shape: tuple[int, ...], source: str | None, lags: Lags | None) -> Plan:
        if self._estimator.n_lags is None:
            n_lags = min(shape[0] // 2 + 1, max(_LAGS, shape[0] // _RUN_SHARE))
            self._estimator = replace(self._estimator, n_lags=n_lags)
        return super()._make_plan(shape, source, lags)


class _Overall(RotationalDiffusion):
    """The tumbling of the atoms that the bonds are fitted on, whichever bonds the run selects."""

    _warns = False

    def _bind(self, run: Run, first: Block) -> Self:
        run = copy.copy(run)
        run.selected = None
        return super()._bind(run, first)

    def _setup(self, setup: InnerSetup) -> None:
        if setup.run.fitted is not None:
            self._operands = [body := copy.copy(self._operands[0])]
            body._atoms, body._mass = setup.run.fitted, setup.run.options.orient_mass
        super()._setup(setup)


class NMRRelaxation(Combined):
    """The order parameter S², the rates R1 and R2 and the NOE of each backbone amide of a protein.

    Each frame is fitted on the C-alpha atoms, or as ``run(orient=...)`` says. S² is the plateau of each
    bond's P2 function, and the rates are those of `mdacorrel.nmr_relaxation` for isotropic tumbling.

    Parameters
    ----------
    atoms
        A protein or a part of one, whose N-H bonds are found by `find_bonds`; or other bonds from there.
    field, proton_frequency
        The magnetic field in tesla, or the spectrometer's frequency in MHz. Give one.
    tumbling
        τc in ps. By default it comes from the `RotationalDiffusion` of the fitted atoms, with its error. That
        needs a trajectory that was not fitted, and is at least 10 τc long. Proteins tumble too fast in most
        models of water, so give the measured τc to compare with an experiment.
    nucleus, distance, csa, fit_range
        As for `mdacorrel.nmr_relaxation`.
    n_exponentials
        The terms of the internal motion: 2, or 1 if there are too few lags for that.
    **options
        `n_lags`, `dt`, `max_memory`, `pbc` and `verbose`, as for `CorrelationAnalysis`. By default the lags
        span half the run, but no more than 16384 frames or 1/64 of the run, whichever is longer.

    Attributes
    ----------
    results.rates
        A `ByMember` with `s2`, `r1`, `r2` and `noe`. It prints as a table, and plots against the sequence.
    results.tau_c, results.tensor
        The τc that was used; and the diffusion tensor, if τc came from the trajectory.
    results.correlation
        The P2 function of each bond in the molecule's frame.

    Examples
    --------
    >>> nmr = NMRRelaxation(trp.atoms, proton_frequency=600, tumbling=500).run()
    >>> nmr.results.rates.plot()

    References
    ----------
    Lipari and Szabo, J. Am. Chem. Soc. 104, 4546 (1982).
    """

    def __init__(
        self,
        atoms: Any,
        field: float | None = None,
        *,
        proton_frequency: float | None = None,
        tumbling: float | None = None,
        nucleus: str = "15N",
        distance: float | None = None,
        csa: float | None = None,
        n_exponentials: int | None = None,
        fit_range: tuple[float | None, float | None] | None = None,
        **options: Any,
    ) -> None:
        only(options, ("n_lags", "dt", "max_memory", "pbc", "verbose"), "NMRRelaxation")
        tesla = couplings(field, proton_frequency, nucleus, distance, csa)[0]
        self._model: dict[str, Any] = {"field": tesla, "nucleus": nucleus, "distance": distance, "csa": csa}
        self._terms = None if n_exponentials is None else check_count("n_exponentials", n_exponentials)
        self._fit_range = fit_range
        if tumbling is not None and not isinstance(tumbling, Estimate):
            tumbling = from_samples(tumbling_times(tumbling), "τc", "ps", None, method="as given")
        self._tumbling = None if tumbling is None else tumbling.to("ps")
        if not isinstance(bonds := atoms, TopologyGroup):
            if nucleus != "15N":
                raise ValueError(f'For {nucleus}, give the bonds, such as find_bonds(protein, "CA", "H").')
            bonds = find_bonds(as_atoms(atoms), "N", "H")
        frame = _frame_of(bonds)
        parts: dict[str, Any] = {"internal": _Internal(bonds, frame, tumbling is not None, options)}
        if tumbling is None:
            shared = {name: value for name, value in options.items() if name != "n_lags"}
            parts["overall"] = _Overall(bonds.universe.atoms[frame], **shared)
        super().__init__(parts)

    def _own_tumbling(self, tensor: DiffusionTensor, length: float) -> list[str]:
        """The reasons to doubt rates that use this tensor's τc."""
        if length < FEWEST_TIMES * tensor.tau_c:
            raise ValueError(
                f"{too_short(length, tensor.tau_c, 'ps')} Or give τc in ps as tumbling=: for a folded "
                "protein in water at 20 °C it is roughly 600 ps for each kDa."
            )
        doubts = [f"{message} Or give τc in ps as tumbling=." for message in tensor.tau_c.warnings]
        dx, dz = tensor.dx.interval[1], tensor.dz.interval[0]
        if dz > _ISOTROPIC * dx:
            doubts.append(
                f"The tumbling is not isotropic (Dz/Dx = {tensor.dz / tensor.dx:.2f}), but the rates use "
                "one τc for all bonds. R2/R1 is then too low along the long axis, and too high across it."
            )
        return doubts

    def _combine(self, parts: dict[str, Any]) -> dict[str, Any]:
        p2, tau, found = parts["internal"].correlation, self._tumbling, {}
        length, doubts = self.n_frames * p2.dt, []
        if tau is None:
            found["tensor"] = tensor = parts["overall"].tensor
            tau, doubts = tensor.tau_c, self._own_tumbling(tensor, length)
        elif length < tau:
            doubts.append(
                f"The run of {length:.4g} ps is shorter than τc, so it misses slow motion that NMR sees: S² "
                "and the NOE are likely too high. Use a run of several τc."
            )
        terms = self._terms or (2 if len(p2) >= 7 else 1)
        # S² and the rates have the same doubts, which are given once below.
        with waiting("fitting"), warnings.catch_warnings(action="ignore", category=CorrelWarning):
            s2 = order_parameter(p2)
            rates = nmr_relaxation(
                p2, tumbling=tau, n_exponentials=terms, fit_range=self._fit_range, **self._model
            )
        if isinstance(rates, RelaxationRates):  # a single bond's results have no label of their own
            numbers = {"r1": rates.r1, "r2": rates.r2, "noe": rates.noe, "s2": s2}
            named = {
                key: from_state(Estimate, state_of(x) | {"member": p2.members[0]})
                for key, x in numbers.items()
            }
            rates, s2 = (replace(rates, **named),), (named["s2"],)
        pairs: Any = zip(rates, s2, strict=True)  # type: ignore[arg-type]
        by_bond = ByMember(replace(rate, s2=order, _doubts=tuple(doubts)) for rate, order in pairs)
        own = ((each.member, [x for x in each.warnings if x not in doubts]) for each in by_bond)
        warn_once([(None, doubts), *own])
        return {"rates": by_bond, "tau_c": tau, "correlation": p2, **found}
