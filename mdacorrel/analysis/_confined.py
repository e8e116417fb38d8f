"""The base of the one-call analyses that take ``within=``."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView, require_finite
from .._support.types import Array
from ..corfun._lags import Lags
from ..corfun._plan import Plan
from ..corfun._within import RegionPlan
from ._one_call import CorrelationAnalysis
from .regions import Shell, Slab


class ConfinedAnalysis(CorrelationAnalysis):
    """With a region, each row ends in a column that says whether the member is inside."""

    _region: Shell | Slab | None = None

    def _confine(self, within: Any, throughout: bool) -> None:
        if within is None:
            if throughout:
                raise ValueError("throughout=True is about a region. Give one with within=, or leave it out.")
            return
        if not isinstance(within, Shell | Slab):
            raise TypeError(f"within must be a Shell or a Slab of mdacorrel.analysis, not {within!r:.60}.")
        estimator = self._estimator
        unfit = {
            "average=False": not estimator.average,
            "subtract_mean or long_tail": estimator.needs_means,
            f"origins={estimator.origins!r}": estimator.origins != "all",
            'method="direct"': estimator.method == "direct",
            "unit_vectors=False": not estimator.unit_vectors,
            "second": len(self._operands) > 1,
        }
        if found := [option for option, given in unfit.items() if given]:
            raise ValueError(f"within= does not go with {found[0]}. Leave one of them out.")
        self._region, self._throughout = within, bool(throughout)

    def _places(self, view: InnerView) -> Array:
        """(frames, members, 3): the points that are inside or not."""
        raise TypeError(f"{type(self).__name__} cannot be confined to a region.")

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        if self._region is not None:
            self._region = self._region._prepared(setup)
            when = "throughout" if self._throughout else "at the origin"
            setup.note(f"members within the {repr(self._region).strip('<>')}, {when}")

    def _evaluate(self, view: InnerView) -> Array:
        rows = super()._evaluate(view)
        if self._region is None:
            return rows
        view = view.unfitted()
        inside = self._region._holds(view, require_finite(view, self._places(view)))
        return np.concatenate([rows, inside[:, :, None]], axis=2)

    @property
    def _n_components(self) -> int:
        return super()._n_components - (self._region is not None)

    def _make_plan(self, shape: tuple[int, ...], source: str | None, lags: Lags | None) -> Plan:
        if self._region is None:
            return super()._make_plan(shape, source, lags)
        options = {"weights": self._weights, "steps": self._sums_steps}
        return RegionPlan(self._estimator, shape, source, lags, self._throughout, **options)
