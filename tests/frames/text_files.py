"""Text trajectories, written line by line as their programs write them."""

import numpy as np


def write_dump(path, steps, box, *, corner=(0, 0, 0), flags="pp pp pp", times=None, units=None, **vectors):
    """`vectors` are (frames, atoms, 3) by the pattern of their columns, as x=, xu=, xs=, vx= or ix=.

    `box` is (3, 3), with a along x and b in the xy plane. The atoms of each frame are shuffled.
    """
    (lx, _, _), (xy, ly, _), (xz, yz, lz) = box
    x, y, z = corner
    bounds = [
        (x + min(0, xy, xz, xy + xz), x + lx + max(0, xy, xz, xy + xz), xy),
        (y + min(0, yz), y + ly + max(0, yz), xz),
        (z, z + lz, yz),
    ]
    tilted = bool(xy or xz or yz)
    names = " ".join(name.replace("x", axis) for name in vectors for axis in "xyz")
    table, rng = np.concatenate(list(vectors.values()), axis=2), np.random.default_rng(0)
    lines = [] if units is None else ["ITEM: UNITS", units]
    for frame, step in enumerate(steps):
        lines += [] if times is None else ["ITEM: TIME", f"{times[frame]:.16g}"]
        lines += ["ITEM: TIMESTEP", str(step), "ITEM: NUMBER OF ATOMS", str(table.shape[1])]
        lines += [f"ITEM: BOX BOUNDS {'xy xz yz ' * tilted}{flags}"]
        lines += [" ".join(f"{number:.16e}" for number in row[: 2 + tilted]) for row in bounds]
        lines += [f"ITEM: ATOMS id type {names}"]
        lines += [f"{atom + 1} 1 {_numbers(table[frame, atom])}" for atom in rng.permutation(table.shape[1])]
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def write_xyz(path, vectors, comments):
    with open(path, "w") as file:
        for frame, comment in zip(vectors, comments, strict=True):
            file.write(f"{len(frame):8d}\n{comment}\n")
            file.writelines(f"Ar {_numbers(row)}\n" for row in frame)
    return str(path)


def lattice(box):
    return f'Lattice="{_numbers(np.ravel(box))}" Properties=species:S:1:pos:R:3'


def _numbers(values):
    return " ".join(f"{value:.10g}" for value in values)
