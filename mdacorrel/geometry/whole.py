"""Making molecules whole across the periodic boundary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import _compiled
from .._support.types import Array
from .periodic import Box
from .vectors import empty, planes, run_sums, take


@dataclass(frozen=True, eq=False)
class Forest:
    """Trees that link some atoms through their molecules, each molecule's nodes in one run."""

    atoms: Array
    """The atom at each node. Besides the wanted atoms, there are stepping stones between distant ones."""
    parents: Array
    """Each node's parent node; a root is its own."""
    roots: Array
    """The first node of each molecule."""

    @classmethod
    def through(cls, wanted: Array, links: Array, molecules: Array, reach: int = 1) -> Forest:
        """From the wanted atoms, the system's (n, 2) links and its `molecule_numbers`.

        One minimum-image step may span `reach` links, which must be less than half the box.
        """
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import breadth_first_order

        wanted, n_atoms = np.unique(wanted), len(molecules)
        firsts = wanted[np.unique(molecules[wanted], return_index=True)[1]]
        # One search from a hub that is linked to each molecule walks them all.
        edges = np.concatenate([links, np.column_stack([np.full(len(firsts), n_atoms), firsts])])
        graph = coo_matrix((np.ones(len(edges)), edges.T), shape=(n_atoms + 1, n_atoms + 1)).tocsr()
        visited, above = breadth_first_order(graph, n_atoms, directed=False)
        atoms, parents = _contract(visited[1:].tolist(), above.tolist(), set(wanted.tolist()), n_atoms, reach)
        order = np.argsort(molecules[atoms], kind="stable")
        node = np.empty(n_atoms, dtype=np.intp)
        node[atoms[order]] = np.arange(len(atoms))
        parents = node[parents[order]]
        return cls(atoms[order], parents, np.flatnonzero(parents == np.arange(len(parents))))

    def nodes(self, atoms: Array) -> Array:
        """The node of each of these atoms."""
        order = np.argsort(self.atoms)
        return order[np.searchsorted(self.atoms, atoms, sorter=order)]

    @property
    def sizes(self) -> Array:
        return np.diff(self.roots, append=len(self.atoms))

    def trees(self, nodes: Array) -> Array:
        """The number of the tree that holds each of these nodes."""
        return np.searchsorted(self.roots, nodes, side="right") - 1

    def only(self, trees: Array) -> Forest:
        """The forest of some trees, given in rising order."""
        kept = np.flatnonzero(np.isin(self.trees(np.arange(len(self.atoms))), trees))
        parents, roots = (np.searchsorted(kept, nodes) for nodes in (self.parents[kept], self.roots[trees]))
        return Forest(self.atoms[kept], parents, roots)

    def make_whole(self, points: Array, box: Box) -> Array:
        """Move the nodes' positions (frames, nodes, 3) so that each is the image nearest its parent."""
        if _compiled.enabled:
            whole, parents = empty(points.shape[:-1]), np.ascontiguousarray(self.parents, np.int64)
            if _compiled.kernels.make_whole(
                planes(points), *box.lattice(len(points)), parents, planes(whole)
            ):
                return whole
        shift = box.image_shift(points - take(points, self.parents))
        if shift is None:
            return points
        above = self.parents
        while not np.array_equal(above[above], above):  # each round doubles the stretch of path summed
            shift += take(shift, above)
            above = above[above]
        return points - shift

    def centers(self, points: Array) -> Array:
        """The mean position of each molecule's nodes."""
        return run_sums(points, self.roots) / self.sizes[:, None]

    def bring_near(self, points: Array, offsets: Array, box: Box) -> Array:
        """Move each molecule by the lattice vector that makes its offset (frames, molecules, 3) shortest."""
        shift = box.image_shift(offsets)
        return points if shift is None else points - np.repeat(shift, self.sizes, axis=1)

    def gather(self, points: Array, box: Box) -> Array:
        """Move whole molecules to the image nearest the centre of the largest."""
        if len(self.roots) == 1:
            return points
        centers = self.centers(points)
        return self.bring_near(points, centers - centers[:, [np.argmax(self.sizes)]], box)


def molecule_numbers(links: Array, n_atoms: int) -> Array:
    """For each atom, the number of its connected set."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(len(links)), links.T), shape=(n_atoms, n_atoms))
    return np.asarray(connected_components(graph, directed=False)[1])


def _contract(
    order: list[int], above: list[int], wanted: set[int], hub: int, reach: int
) -> tuple[Array, Array]:
    """The atoms to keep of a search tree, and each one's nearest kept ancestor."""
    on_path = set(wanted)
    for atom in reversed(order):
        if atom in on_path:
            on_path.add(above[atom])
    anchor: dict[int, tuple[int, int]] = {}  # the nearest kept atom at or above, and how many links away
    kept, parents = [], []
    for atom in filter(on_path.__contains__, order):
        parent, distance = (atom, 0) if above[atom] == hub else anchor[above[atom]]
        if atom in wanted or distance + 1 == reach:
            kept.append(atom)
            parents.append(parent)
            anchor[atom] = (atom, 0)
        else:
            anchor[atom] = (parent, distance + 1)
    return np.array(kept), np.array(parents)
