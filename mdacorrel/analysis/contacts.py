"""Pairs that form and break: contacts and hydrogen bonds, and how long they last."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._atoms.arguments import as_atoms, common_universe
from .._atoms.groups import Group, check_compound, sort_into
from .._atoms.setup import InnerSetup
from .._atoms.topology import System
from .._atoms.view import InnerView, require_finite
from .._engine.job import Job, Joined
from .._engine.kinds import Divisible
from .._support.memory import free_memory, parse_size
from .._support.messages import check_choice, check_count, check_positive, warn
from .._support.types import Array
from ..corfun._estimator import Estimator
from ..corfun._lags import check_lags
from ..corfun._plan import FEWEST_MEMBERS
from ..corfun._stays import Record, Stays, scrambled
from ..geometry.neighbours import pairs_between
from ..geometry.vectors import dot, norm
from ..lifetimes import Kinetics, StaySums
from ..relaxation._curves import check_fit_range
from ..timeseries import TimeSeries
from ..timeseries._interface import Clock, adopt
from ._one_call import only
from .base import BlockAnalysis, Bound

__all__ = ["ContactACF", "HydrogenBondACF"]

_OPTIONS = ("intermittency", "n_lags", "lags", "errors", "max_memory", "pbc", "verbose")
_STAY_BYTES = 300  # for a stay while the sums are taken; it is kept in 24
_MOST_SHARES = 1000
_FEWEST_PAIRS = 16  # that ever form, for their scatter to give the error


@dataclass(frozen=True, eq=False)
class _Records:
    """Of the pairs that are formed, and perhaps of those that are merely near."""

    each: tuple[Record, ...]
    are_all: bool
    """Whether these are all the pairs, and not one share of them."""

    def __add__(self, other: _Records) -> _Records:
        return _Records(tuple(a + b for a, b in zip(self.each, other.each, strict=True)), self.are_all)


class _BySource(dict[str | None, StaySums]):
    """The sums for each source of the error that is still in question."""

    def __add__(self, other: _BySource) -> _BySource:
        return _BySource({source: sums + other[source] for source, sums in self.items()})


class _Pairs(Bound):
    """An analysis of pairs that is set up, as the engine's `Shared` formula."""

    def share(self, index: int, count: int) -> _Pairs:
        some, (own, among) = copy.copy(self.analysis), self.analysis._share
        if among * count > _MOST_SHARES:
            raise MemoryError(
                "The pairs form and break too often for this max_memory. Raise it, or use step=."
            )
        some._share = (own + index * among, among * count)
        return _Pairs(some)

    def excess(self, total: _Records) -> float:
        whole = all(record.whole for record in total.each)
        return 0.0 if whole else float(max(map(len, total.each)) / self.analysis._most_stays)


class _PairAnalysis(BlockAnalysis, ABC):
    """A subclass finds the pairs of each frame. Each has a key, which is the same in every frame."""

    _name = ""
    _share = (0, 1)
    """Which of how many shares of the pairs this is about."""
    _n_possible: int

    def __init__(self, groups: Sequence[Any], options: dict[str, Any]) -> None:
        only(options, _OPTIONS, type(self).__name__)
        universe = common_universe(groups)
        self._sides = [np.unique(group.indices) for group in groups]
        atoms = np.unique(np.concatenate(self._sides))
        super().__init__(universe, atoms, pbc=options.get("pbc", True), verbose=options.get("verbose", False))
        self._estimator = Estimator(n_lags=options.get("n_lags"), errors=options.get("errors", "auto"))
        self._lags = check_lags(options.get("lags"), self._estimator)
        self._gap = check_count("intermittency", options.get("intermittency", 0), 0)
        self._max_memory = parse_size(options.get("max_memory"))

    def _setup(self, setup: InnerSetup) -> None:
        self._sides = [setup.narrow(side) for side in self._sides]
        most = max(map(setup.topology.count_molecules, self._sides))
        self._sources = [self._estimator.errors]
        if self._sources == ["auto"]:
            self._sources = ["members", "blocks"] if most >= FEWEST_MEMBERS else ["blocks"]
        memory = setup.run.max_memory or self._max_memory or free_memory() // 2
        self._most_stays = max(memory // (2 * _STAY_BYTES), 1000)

    def _near(self, view: InnerView, first: Array, second: Array, reach: float) -> tuple[Array, ...]:
        """Of all pairs within reach: the frame, the places in `first` and `second`, and the vector."""
        points = require_finite(view, view.positions(Group(first)))
        others = (
            None if np.array_equal(first, second) else require_finite(view, view.positions(Group(second)))
        )
        return pairs_between(points, others, None if view.box is None else view.box.vectors, reach)

    @abstractmethod
    def _find(self, view: InnerView) -> list[tuple[Array, Array]]:
        """The frames and keys of the pairs that are formed, and perhaps of those near."""

    def _evaluate(self, view: InnerView) -> _Records:
        records, (own, among) = [], self._share
        for frames, keys in self._find(view.unfitted()):
            kept = slice(None) if among == 1 else scrambled(keys, among, salt=1 << 40) == own
            records.append(Record(Stays.of(frames[kept], keys[kept]), len(view), self._most_stays))
        return _Records(tuple(records), among == 1)

    def _check_clock(self, clock: Clock) -> None:
        clock.require_even()

    def _job(self, frames: Array, clock: Clock | None) -> Job:
        lags = self._estimator.n_lags, self._lags
        self._kinetics = {source: Kinetics(len(frames), *lags, source, self._gap) for source in self._sources}
        return Divisible(_Pairs(self), self._reduce, self._max_memory)

    def _reduce(self, records: _Records) -> _BySource:
        stays, sources = [record.stays() for record in records.each], list(self._kinetics)
        if records.are_all and len(sources) > 1:  # then the source can be settled before the costly sums
            sources = [self._safest({s: self._kinetics[s].sums(stays[0], products=False) for s in sources})]
        return _BySource({source: self._kinetics[source].sums(*stays) for source in sources})

    def _safest(self, sums: Mapping[str | None, StaySums]) -> str | None:
        """Pairs miss what they all share, such as the temperature; blocks miss what is slower than they."""
        if len(sums) > 1 and sums["members"].n_members < _FEWEST_PAIRS:
            return "blocks"
        return max(sums, key=lambda source: self._kinetics[source].lifetime_error(sums[source]))

    def _finish(self, result: Any, joined: Joined) -> dict[str, Any]:
        if not (sums := result[source := self._safest(result)]).n_members:
            raise ValueError(f"No {self._name} form in these frames. Check the selections and the cut-off.")
        if source == "members" and sums.n_members < 2:
            raise ValueError('errors="members" needs several pairs, and only one forms. Use errors="blocks".')
        name = f"number of {self._name}"
        count = adopt(sums.count[:, None, None] * 1.0, joined.clock, name=name, history=self._history)
        return self._results(self._kinetics[source], sums, count)

    def _results(self, kinetics: Kinetics, sums: StaySums, count: TimeSeries) -> dict[str, Any]:
        return kinetics.of_pairs(sums, count, self._n_possible)


def _unordered(first: Array, second: Array, size: int) -> Array:
    return np.asarray(np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second))


def _count_unordered(first: Array, second: Array) -> int:
    """The pairs of different numbers, one from each set."""
    both = len(np.intersect1d(first, second))
    return len(np.unique(first)) * len(np.unique(second)) - both * (both + 1) // 2


def _holds_whole_waters(system: System, atoms: Array) -> bool:
    """Whether these atoms include the O and both H of a water, which may have two virtual sites."""
    elements, molecules = system.elements, system.molecules
    size = int(molecules.max()) + 1
    oxygens, hydrogens = (np.bincount(molecules[atoms], elements[atoms] == x, size) for x in "OH")
    return bool(((oxygens == 1) & (hydrogens == 2) & (np.bincount(molecules) <= 5)).any())


class ContactACF(_PairAnalysis):
    r"""How long pairs stay within a distance: ion pairs, solvent in a shell, or any other contacts.

    h(t) is 1 while a pair is in contact and 0 otherwise. The pairs are found in each frame, in any box.

    Parameters
    ----------
    first, second
        AtomGroups, which may overlap. A pair is then counted once, and nothing touches itself.
    cutoff
        In Å, usually the first minimum of the radial distribution function.
    compound
        What makes one partner: by default "atoms"; or "residues", "molecules", "fragments", "segments" or the
        "group", which touch if any of their selected atoms do. A tuple has one for each side, and
        ``("group", "residues")`` gives the residence of solvent around a whole solute.
    intermittency
        For `survival` and `lifetime`: an absence of at most so many frames does not end a contact.
    n_lags, lags, errors, max_memory, pbc, verbose
        As for `CorrelationAnalysis`. The members are the pairs. By default the errors come from them or from
        blocks of time, whichever gives the lifetime the larger one.

    Attributes
    ----------
    results.correlation
        The intermittent function :math:`\langle h(0) h(t) \rangle / \langle h \rangle`: a pair may part and
        meet again in between.
    results.survival
        The continuous function: the share of the pairs at time 0 that have not parted by t.
    results.lifetime
        The integral of `survival`, as an `Estimate`.
    results.correlation_time
        The integral of `correlation` above the level at which pairs meet by chance; None if it has none.
    results.count, results.mean_count
        The series of the number of contacts, and its mean.
    results.n_pairs
        The number of pairs that ever form.

    Examples
    --------
    >>> ContactACF(solute, oxygens, 3.5, compound=("group", "atoms"), intermittency=2).run().results.lifetime

    References
    ----------
    Impey, Madden and McDonald, J. Phys. Chem. 87, 5071 (1983), doi:10.1021/j150643a008.
    """

    _name = "contacts"

    def __init__(
        self,
        first: Any,
        second: Any,
        cutoff: float,
        *,
        compound: str | tuple[str, str] | None = None,
        **options: Any,
    ) -> None:
        super().__init__([as_atoms(first), as_atoms(second)], options)
        self._cutoff = check_positive("cutoff", cutoff)
        self._by_default, compound = compound is None, "atoms" if compound is None else compound
        self._compounds = list(map(check_compound, [compound] * 2 if isinstance(compound, str) else compound))
        if len(self._compounds) != 2:
            raise ValueError(f"compound must be one name, or one for each side, not {compound!r}.")

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        n_atoms, self._partners = setup.topology.n_atoms, []
        alike = self._compounds[0] == self._compounds[1] != "group"
        for number, (side, compound) in enumerate(zip(self._sides, self._compounds, strict=True)):
            # A partner is numbered alike on both sides, whichever of its atoms they hold.
            atoms, starts, _ = sort_into(
                setup.topology, np.union1d(*self._sides) if alike else side, compound
            )
            partner = np.empty(n_atoms, dtype=np.int64)
            partner[atoms] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(atoms)))
            self._partners.append(partner[side] + (0 if alike else number * n_atoms))
        self._n_keys, self._n_possible = 2 * n_atoms, _count_unordered(*self._partners)
        setup.handles(4 * sum(map(len, self._sides)))  # each has several partners
        setup.note(f"contacts of {' and '.join(self._compounds)} within {self._cutoff:g} Å")
        if self._by_default and any(_holds_whole_waters(setup.topology, side) for side in self._sides):
            warn(
                "Each hydrogen of the water counts as a partner of its own, so a contact ends when a water "
                'only turns. For residence times, select its oxygens, or give compound="residues". If the '
                'atoms are meant, give compound="atoms".'
            )

    def _find(self, view: InnerView) -> list[tuple[Array, Array]]:
        (first, second), partners = self._sides, self._partners
        frames, i, j, _ = self._near(view, first, second, self._cutoff)
        kept = (first[i] != second[j]) & (partners[0][i] != partners[1][j])
        return [(frames[kept], _unordered(partners[0][i[kept]], partners[1][j[kept]], self._n_keys))]


class HydrogenBondACF(_PairAnalysis):
    """How long hydrogen bonds last, and their rates of breaking and forming again.

    As in ``gmx hbond``, a bond has its donor D and acceptor A within a distance, and the angle H-D-A within a
    limit. Donors are the N and O atoms that bear a hydrogen, and acceptors all N and O atoms. The results are
    those of `ContactACF`, and the ones below.

    Parameters
    ----------
    atoms, other
        The bonds among `atoms`; or, with `other`, those between the two groups, whichever donates. A donor's
        hydrogens are found from the bonds, and need not be selected.
    distance, angle
        The limits in Å and degrees.
    donors, acceptors
        AtomGroups of heavy atoms, in place of N and O. Only those within the groups above count.
    merge
        True follows the pair of heavy atoms, whichever hydrogen joins them. False follows each hydrogen and
        acceptor on their own, like ``-nomerge``.
    fit_range
        The lags in ps over which the rates are fitted; None is the end of the function.
    intermittency, n_lags, lags, errors, max_memory, pbc, verbose
        As for `ContactACF`.

    Attributes
    ----------
    results.near
        n(t): the share of the bonds at time 0 that are broken at t, but still within the distance.
    results.forward_rate, results.backward_rate
        Luzar and Chandler's k and k' in 1/ps, from -dc/dt = k c - k' n. They are None if there are too few
        lags. 1/k is their lifetime of a bond.

    Examples
    --------
    >>> HydrogenBondACF(water).run().results.forward_rate

    References
    ----------
    Luzar and Chandler, Nature 379, 55 (1996), doi:10.1038/379055a0.
    """

    _name, _reducible = "hydrogen bonds", False

    def __init__(
        self,
        atoms: Any,
        other: Any = None,
        *,
        distance: float = 3.5,
        angle: float = 30.0,
        donors: Any = None,
        acceptors: Any = None,
        merge: bool = True,
        fit_range: tuple[float | None, float | None] = (1.0, None),
        **options: Any,
    ) -> None:
        super().__init__([as_atoms(atoms), as_atoms(atoms if other is None else other)], options)
        self._distance, self._angle = check_positive("distance", distance), check_positive("angle", angle)
        if self._angle > 90:
            raise ValueError(
                f"angle={angle:g} must be the largest angle H-D-A, such as 30, and not the least D-H-A."
            )
        check_fit_range(fit_range)
        check_choice("merge", merge, (True, False))
        given = [None if group is None else as_atoms(group) for group in (donors, acceptors)]
        common_universe([self._universe, *filter(None, given)])
        self._given = [None if group is None else group.indices.copy() for group in given]
        self._merge, self._fit_range = merge, fit_range

    def _setup(self, setup: InnerSetup) -> None:
        super()._setup(setup)
        topology, atoms = setup.topology, np.union1d(*self._sides)
        polar = atoms[np.isin(topology.elements[atoms], ("N", "O"))]
        donors, self._acceptors = (
            polar if some is None else np.intersect1d(some, atoms) for some in self._given
        )
        bonds = topology.chemical_bonds(
            np.flatnonzero(np.isin(topology.molecules, topology.molecules[donors]))
        )
        bonds = np.concatenate([bonds, bonds[:, ::-1]])
        bonds = np.unique(
            bonds[np.isin(bonds[:, 0], donors) & (topology.elements[bonds[:, 1]] == "H")], axis=0
        )
        if not len(bonds) or not len(self._acceptors):
            raise ValueError(
                f"The atoms hold no {'acceptor' if len(bonds) else 'donor with a hydrogen'}. Select N "
                "or O atoms of a topology with hydrogens and their names, or give donors= and acceptors=."
            )
        self._bonds, self._n_atoms = bonds, topology.n_atoms
        self._donors, self._first, self._n_hydrogens = np.unique(
            bonds[:, 0], return_index=True, return_counts=True
        )
        # Each side has a bit, and a bond needs both.
        self._gives, self._takes = (
            np.isin(some, sides[0]) + 2 * np.isin(some, sides[1])
            for some, sides in ((self._donors, self._sides), (self._acceptors, self._sides[::-1]))
        )
        self._n_possible = self._count_possible()
        setup.handles(2 * (len(self._donors) + len(self._acceptors)))  # each has several partners
        if not self._n_possible:
            raise ValueError(
                "No donor in one group has an acceptor in the other. Only N and O atoms accept, unless you "
                "name others, such as chloride, with acceptors=."
            )
        setup.note(
            f"{len(self._donors)} donors and {len(self._acceptors)} acceptors, within {self._distance:g} Å "
            f"and {self._angle:g} degrees"
        )

    def _count_possible(self) -> int:
        """Of the keys. Atoms are of few kinds, by their sides and by whether they donate and accept."""
        atoms = np.union1d(self._donors, self._acceptors)
        gives, takes, hydrogens = np.zeros((3, len(atoms)), dtype=np.int64)
        donors = np.searchsorted(atoms, self._donors)
        gives[donors], hydrogens[donors] = self._gives, self._n_hydrogens
        takes[np.searchsorted(atoms, self._acceptors)] = self._takes
        (gives, takes, hydrogens), counts = np.unique([gives, takes, hydrogens], axis=1, return_counts=True)
        pairs, allowed = np.outer(counts, counts) - np.diag(counts), (gives[:, None] & takes) > 0
        ways = (allowed | allowed.T) / 2 if self._merge else allowed * hydrogens[:, None]
        return int((pairs * ways).sum())

    def _find(self, view: InnerView) -> list[tuple[Array, Array]]:
        frames, i, j, vectors = self._near(view, self._donors, self._acceptors, self._distance)
        kept = np.flatnonzero((self._gives[i] & self._takes[j] > 0) & (self._donors[i] != self._acceptors[j]))
        arms = view.separation(self._bonds[:, 1], self._bonds[:, 0])
        arms = np.ascontiguousarray(arms / norm(arms)[:, :, None]).reshape(-1, 3)
        least = np.cos(np.radians(self._angle)) * norm(vectors)
        bonded, near = [], []
        for hydrogen in range(self._n_hydrogens.max()):
            kept = kept[self._n_hydrogens[i[kept]] > hydrogen]
            rows, when, acceptors = self._first[i[kept]] + hydrogen, frames[kept], self._acceptors[j[kept]]
            if self._merge:
                keys = _unordered(self._bonds[rows, 0], acceptors, self._n_atoms)
            else:
                keys = rows.astype(np.int64) * self._n_atoms + acceptors
            aimed = dot(arms.take(when * len(self._bonds) + rows, 0), vectors.take(kept, 0)) >= least[kept]
            bonded.append((when[aimed], keys[aimed]))
            if not (self._merge and hydrogen):
                near.append((when, keys))
        columns = (zip(*found, strict=True) for found in (bonded, near))
        return [(np.concatenate(when), np.concatenate(keys)) for when, keys in columns]

    def _results(self, kinetics: Kinetics, sums: StaySums, count: TimeSeries) -> dict[str, Any]:
        return super()._results(kinetics, sums, count) | kinetics.rates(sums, count, self._fit_range)
