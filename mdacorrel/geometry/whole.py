"""Making molecules whole across the periodic boundary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import _compiled
from .._support.types import Array
from .periodic import Box
from .vectors import dot, planes, run_sums, take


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

        n_atoms = len(molecules)
        is_wanted = np.bincount(wanted, minlength=n_atoms) > 0
        firsts = np.full(molecules.max() + 1, n_atoms)
        np.minimum.at(firsts, molecules[wanted], wanted)
        links, firsts = links[firsts[molecules[links[:, 0]]] < n_atoms], firsts[firsts < n_atoms]
        # One search from a hub that is linked to each molecule walks them all.
        edges = np.concatenate([links, np.column_stack([np.full(len(firsts), n_atoms), firsts])])
        graph = coo_matrix((np.ones(len(edges)), edges.T), shape=(n_atoms + 1, n_atoms + 1)).tocsr()
        visited, above = breadth_first_order(graph, n_atoms, directed=False)
        above[firsts] = firsts
        # After its root, a molecule's atoms keep their order, in which they are quickest to take.
        atoms = np.flatnonzero(np.bincount(visited[1:]))
        atoms = atoms[
            np.argsort(2 * molecules[atoms].astype(np.int64) + (above[atoms] != atoms), kind="stable")
        ]
        node = np.empty(n_atoms, dtype=np.intp)
        node[atoms] = np.arange(len(atoms))
        kept, parents = _contract(node[above[atoms]], is_wanted[atoms], reach)
        return cls(atoms[kept], parents, np.flatnonzero(parents == np.arange(len(parents))))

    def nodes(self, atoms: Array) -> Array:
        """The node of each of these atoms."""
        node = np.empty(self.atoms.max() + 1, dtype=np.intp)
        node[self.atoms] = np.arange(len(self.atoms))
        return node[atoms]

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
        """Each of the (frames, nodes, 3) as the image nearest its parent. `points` may be overwritten."""
        if _compiled.enabled:
            whole, parents = planes(points), np.ascontiguousarray(self.parents, np.int64)
            _compiled.kernels.make_whole(whole, *box.lattice(len(points)), parents)
            return whole.transpose(1, 2, 0)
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


def molecule_numbers(links: Array, n_atoms: int) -> Array:
    """For each atom, the number of its connected set."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(len(links)), links.T), shape=(n_atoms, n_atoms))
    return np.asarray(connected_components(graph, directed=False)[1])


def _contract(above: Array, wanted: Array, reach: int) -> tuple[Array, Array]:
    """Which nodes of a forest to keep, and each one's nearest kept ancestor, numbered among the kept.

    Every root is wanted. Each round of a loop doubles the stretch of path that it has covered.
    """
    if wanted.all():
        return wanted, above
    nodes, on_path, far = np.arange(len(above)), wanted.copy(), above
    while True:
        on_path[far[on_path]] = True
        if np.array_equal(far[far], far):
            break
        far = far[far]
    far, distance = np.where(wanted, nodes, above), (~wanted).astype(np.intp)  # to a wanted ancestor
    while not wanted[far].all():
        far, distance = far[far], distance + distance[far]
    kept = on_path & (distance % reach == 0)
    parents = above[kept]
    while not kept[parents].all():
        parents = np.where(kept[parents], parents, above[parents])
    return kept, (np.cumsum(kept) - 1)[parents]


def spanning_links(points: Array, box: Box | None) -> tuple[Array, Array]:
    """The shortest tree through each set of (sets, size, 3) points, by Prim's method.

    For each point but the first, it gives the place of its parent, and their distance. Between nearly equal
    choices it takes the point next in order, which in a chain of beads is the bonded one.
    """
    count, size, _ = points.shape
    sets, places = np.arange(count), np.arange(size)
    parents, costs = np.zeros((count, size), dtype=np.intp), np.full((count, size), np.inf)
    outside, newest = np.ones((count, size), dtype=bool), np.zeros(count, dtype=np.intp)

    def squares(others: Array) -> Array:
        vectors = (points - others)[None]
        vectors = vectors if box is None else box.minimum_image(vectors)
        return dot(vectors, vectors)[0]

    if box is not None:  # mostly, this leaves no image to be looked for in the loop
        points = box.minimum_image((points - points[:, :1])[None])[0]
    for _ in range(size - 1):
        outside[sets, newest], costs[sets, newest] = False, np.inf
        trial = squares(points[sets, newest][:, None])
        trial[np.abs(places - newest[:, None]) == 1] *= 0.7
        better = outside & (trial < costs)
        np.copyto(costs, trial, where=better)
        np.copyto(parents, newest[:, None], where=better)
        newest = costs.argmin(1)
    return parents[:, 1:], np.sqrt(squares(points[sets[:, None], parents]))[:, 1:]
