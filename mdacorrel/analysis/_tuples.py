"""The base of the series that are made of the vectors between a tuple's atoms."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._atoms.arguments import is_selection
from .._atoms.groups import molecules_of
from .._atoms.pairs import check_cut, check_images, check_pairs, warn_of_image
from .._atoms.setup import InnerSetup
from .._atoms.view import InnerView
from .._support.messages import warn_ignored
from .._support.types import Array
from .base import TupleSeries


class Linked(TupleSeries):
    """A series of the vectors from each atom of a tuple to the next, which `_bonds` gives."""

    _any_distance = False
    """Whether it is usual that its pairs of atoms are not bonded."""

    def __init__(
        self,
        *groups: Any,
        average: bool = False,
        whole: bool = False,
        pbc: bool = True,
        verbose: bool = False,
    ) -> None:
        super().__init__(*groups, average=average, pbc=pbc, verbose=verbose)
        self._whole, self._from_selection = bool(whole), is_selection(groups)
        if whole and not pbc:
            warn_ignored("whole=True", "with pbc=False")

    def _chains(self) -> Array | None:
        """The rows of atoms between which it takes vectors, if it does."""
        return self._atoms if "positions" in self._needs else None

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        self._link(setup)

    def _link(self, setup: InnerSetup) -> None:
        """Check the tuples against their molecules, and prepare `_bonds`."""
        self._unsure = np.zeros(0, dtype=np.intp)
        if (chains := self._chains()) is None:
            return
        pairs = np.column_stack([chains[:, :-1].ravel(), chains[:, 1:].ravel()])
        selected = self._from_selection and self._size == 2
        check_pairs(setup, pairs, selected=selected, any_distance=self._any_distance)
        if self._from_selection and chains.shape[1] > 2:
            check_cut(setup.topology, chains)
        if self._whole:
            self._molecules = setup.group(chains.ravel(), "molecules")
            self._separate = np.diff(molecules_of(setup.topology, chains)) != 0
            self._separate |= setup.topology.endless(chains[:, 1:])
            setup.handles(0 if self._molecules.forest is None else len(self._molecules.forest.atoms))
        elif setup.box is not None:
            self._unsure, self._half = (
                np.flatnonzero(check_images(setup, pairs)),
                setup.box.image_distance / 2,
            )

    def _bonds(self, view: InnerView) -> list[Array]:
        chains = self._chains()
        assert chains is not None
        if not self._whole:
            return view.bonds(chains)
        points, size = view.positions(self._molecules), chains.shape[1]
        bonds = [points[:, at + 1 :: size] - points[:, at::size] for at in range(size - 1)]
        for vectors, separate in zip(bonds, self._separate.T, strict=True):
            if view.box is not None and separate.any():
                vectors[:, separate] = view.box.minimum_image(vectors[:, separate])
        return bonds

    def _check_lengths(self, values: Array) -> None:
        """Look at all frames' vectors or lengths: one that folds back has come close to half the box."""
        if self._members is None or self._average:
            return
        for pair in self._unsure.tolist():
            if (longest := np.sqrt((values[:, pair] ** 2).sum(1).max())) > 0.98 * self._half:
                finding = f"of one molecule get {longest:.3g} Å apart, where a nearer image may be taken"
                warn_of_image(self._members[pair], finding)
                return

    def _keep_members(self, members: slice) -> None:
        super()._keep_members(members)
        if self._whole:
            self._molecules = self._molecules[members.start * self._size : members.stop * self._size]
            self._separate = self._separate[members]
