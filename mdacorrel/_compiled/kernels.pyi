"""The functions of the extension. kernels.h has the type and the axes of each argument.

Arguments that do not fit are a TypeError, and indices outside an array an IndexError. All run without the
interpreter lock, and write their results into the arrays that they are given. `file` is a file descriptor.
"""

from .._support.types import Array

SOURCE_DIGEST: int

def read_records(file: int, offsets: Array, out: Array, /) -> int:
    """Fill each row of `out` with the bytes at its offset, and with zeros past the end of the file."""

def decode_xtc(file: int, offsets: Array, n_atoms: int, out: Array, /) -> int:
    """The first atoms of the frames at these offsets, in nm. Returns how many precede a damaged frame."""

def gather(
    words: Array,
    kind: int,
    starts: Array,
    columns: Array,
    axis_stride: int,
    scale: float,
    out: Array,
    less: Array,
    /,
) -> int:
    """``out[c, f, i] = scale * words[starts[f] + columns[i] + c * axis_stride]``.

    `kind` is 0 for words of float32, 1 for those of the other byte order, and 2 for float64. Unless `less`
    is empty, what its columns give is subtracted.
    """

def shorten(vectors: Array, cells: Array, inverses: Array, safe_radius: float, /) -> int:
    """Make each vector its minimum image. Returns 0 if all were within the radius."""

def make_whole(points: Array, cells: Array, inverses: Array, safe_radius: float, parents: Array, /) -> int:
    """Move each point to the image that is nearest its parent's."""

def weighted_sums(vectors: Array, weights: Array, starts: Array, out: Array, /) -> int:
    """The weighted sum over each run of atoms."""

def central_moments(points: Array, shares: Array, others: Array, squares: Array, products: Array, /) -> int:
    """With d the points less their mean: the mean of d², and the sum of d times each of 3 or no `others`."""

def greatest_overlaps(overlaps: Array, n_steps: int, roots: Array, /) -> int:
    """Lower each of `roots` to the largest trace of its matrix times a rotation, or make it NaN."""

def torsion_sides(first: Array, middle: Array, last: Array, out: Array, /) -> int:
    """The sine and cosine of the torsion of three bonds, both times one positive number."""

def largest(values: Array, out: Array, /) -> int:
    """Raise each of `out` to the largest absolute value in its column. NaN is passed over."""

def interleave(vectors: Array, out: Array, /) -> int:
    """``out[f, i, c] = vectors[c, f, i]``."""

def time_last(values: Array, steps: int, out: Array, /) -> int:
    """``out[m, c, t] = values[t, m, c]``, or the running sum of that over t if they are `steps`."""

def find_pairs(
    points: Array,
    others: Array,
    cells: Array,
    inverses: Array,
    reach: float,
    same: int,
    numbers: Array,
    vectors: Array,
    /,
) -> int:
    """The frame, i and j of each point and image of another within reach, and the vector from i to j.

    If they are the `same` points, i is never j. Returns the number of pairs, even if not all found room.
    """

def bin_distances(early: Array, late: Array, scale: float, out: Array, /) -> int:
    """Add the sums of r² and r⁴, then the count of each rounded r · `scale`; the last takes all beyond."""

def phasors(phases: Array, out: Array, /) -> int:
    """The cosine and the sine of each phase, in turn."""

def power_spectra(
    values: Array,
    means: Array,
    weights: Array,
    kind: int,
    steps: int,
    roots: Array,
    places: Array,
    power: Array,
    squares: Array,
    /,
) -> int:
    """Add the weighted power spectra of the members' features to a row of `power` each, or to its only one.

    The series are `values`, summed if they are `steps`, less the `means` if there are any. Their features
    are, by `kind`: 0, the components; 1, those less their means, whose squares in each frame are added to
    `squares`; 2 and 3, the spherical harmonics of order 1 and 2. The transform has 2^n or 3 · 2^n `roots` of
    unity, and leaves each frequency at one of `places`. Returns 0 if a vector has no direction.
    """

def nearest_centers(patterns: Array, periods: Array, centers: Array, radius: float, labels: Array, /) -> int:
    """Each pattern's nearest centre, the first of equals; -1 if that is farther than `radius`."""

def learn_centers(
    patterns: Array, periods: Array, centers: Array, radius: float, labels: Array, sizes: Array, /
) -> int:
    """Each pattern in turn joins and moves its nearest centre. Returns how many precede one that cannot."""

def count_within(patterns: Array, periods: Array, centers: Array, radius: float, counts: Array, /) -> int:
    """Add the number of patterns within `radius` of each centre."""

def add_offsets(patterns: Array, periods: Array, centers: Array, labels: Array, sums: Array, /) -> int:
    """Add the shortest vector from its centre to each pattern, to that centre's row of `sums`."""

def line_densities(rows: Array, shares: Array, taps: Array, size: int, out: Array, spacings: Array, /) -> int:
    """Bin each row on `size` nodes, smooth by `taps`, and read off at each sample. `shares` may be empty."""

def cell_moments(cells: Array, first: Array, second: Array, sums: Array, /) -> int:
    """Add 1, both values and their product to the row of each sample's cell."""

def plane_densities(cells: Array, down: Array, across: Array, smooth: Array, out: Array, /) -> int:
    """Interpolate a square grid in these cells, at these fractions of the way to the next row and column."""

def parse_tables(texts: Array, lengths: Array, slots: Array, out: Array, /) -> int:
    """Parse each row's first bytes: column c goes to ``out[slots[c], row]``, or nowhere if that is negative.

    Returns how many rows precede one that is anything but a line of plain numbers for each atom.
    """

def sort_by_id(own: Array, ids: Array, tables: Array, /) -> int:
    """Sort each frame's atoms as the rising `ids`. Returns how many frames precede one with other ids."""

def skip_lines(text: Array | memoryview, count: Array, /) -> int:
    """The bytes in ``count[0]`` lines, or all if there are fewer. The count falls by the newlines passed."""
