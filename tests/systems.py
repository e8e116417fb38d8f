"""Small systems with known answers, in memory or written to files."""

import MDAnalysis as mda
import numpy as np
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.lib.distances import apply_PBC

SKEWED = (22.0, 24.0, 26.0, 70.0, 80.0, 65.0)
CUBE = (20.0, 20.0, 20.0, 90.0, 90.0, 90.0)


def particles(positions, *, velocities=None, box=None, dt=1.0, masses=None):
    """A Universe of unbonded atoms, each its own residue, on these (frames, atoms, 3) positions."""
    count = np.shape(positions)[1]
    u = mda.Universe.empty(count, n_residues=count, atom_resindex=np.arange(count))
    u.add_TopologyAttr("masses", np.ones(count) if masses is None else masses)
    return load(u, positions, velocities=velocities, box=box, dt=dt)


def load(u, positions, *, velocities=None, box=None, dt=1.0):
    """Give a Universe these frames."""
    dimensions = None if box is None else np.broadcast_to(np.float32(box), (len(positions), 6)).copy()
    velocities = None if velocities is None else np.array(velocities, dtype=np.float32)
    positions = np.array(positions, dtype=np.float32)
    u.load_new(positions, format=MemoryReader, dt=dt, dimensions=dimensions, velocities=velocities)
    return u


def wrapped(positions, box):
    """Every atom put into the box, which splits molecules."""
    boxes = np.broadcast_to(np.float32(box), (len(positions), 6))
    return np.array(
        [apply_PBC(np.float32(frame), cell) for frame, cell in zip(positions, boxes, strict=True)]
    )


def water_topology(count, *, bonds=True):
    u = mda.Universe.empty(3 * count, n_residues=count, atom_resindex=np.repeat(np.arange(count), 3))
    u.add_TopologyAttr("names", ["OW", "HW1", "HW2"] * count)
    u.add_TopologyAttr("resnames", ["SOL"] * count)
    u.add_TopologyAttr("resids", np.arange(1, count + 1))
    u.add_TopologyAttr("masses", [15.999, 1.008, 1.008] * count)
    u.add_TopologyAttr("charges", [-0.8476, 0.4238, 0.4238] * count)
    if bonds:
        u.add_TopologyAttr("bonds", [(3 * i, 3 * i + h) for i in range(count) for h in (1, 2)])
    return u


def water_motion(count=20, n_frames=200, seed=0):
    """Continuous positions and velocities of rigid waters that wander and tumble."""
    from scipy.spatial.transform import Rotation

    rng = np.random.default_rng(seed)
    shape = np.array([[0, 0, 0], [0.8165, 0.5774, 0], [-0.8165, 0.5774, 0]])
    centers = rng.uniform(0, 20, (count, 3)) + np.cumsum(rng.normal(0, 0.5, (n_frames, count, 3)), axis=0)
    turn, frames = Rotation.random(count, rng), []
    for center in centers:
        turn = Rotation.from_rotvec(rng.normal(0, 0.2, (count, 3))) * turn
        frames.append(center[:, None] + shape @ turn.as_matrix().swapaxes(1, 2))
    positions = np.reshape(frames, (n_frames, -1, 3))
    return positions, np.gradient(positions, axis=0) * 10


def water(count=20, n_frames=200, *, box=SKEWED, bonds=True, seed=0):
    """Waters 0.1 ps apart, split by the boundary unless `box` is None."""
    positions, velocities = water_motion(count, n_frames, seed)
    positions = positions if box is None else wrapped(positions, box)
    return load(water_topology(count, bonds=bonds), positions, velocities=velocities, box=box, dt=0.1)


def write(u, path, frames=None, times=None):
    """Write some frames, stamped with these times if the format has any, and return the path."""
    frames = range(len(u.trajectory)) if frames is None else frames
    times = [frame * u.trajectory.dt for frame in frames] if times is None else times
    options = {"dt": u.trajectory.dt} if path.suffix == ".dcd" else {}
    with mda.Writer(str(path), len(u.atoms), **options) as writer:
        for frame, time in zip(frames, times, strict=True):
            u.trajectory[frame].time = time
            if u.trajectory.dt == 1:  # with steps that count the frames too, the times pass for placeholders
                u.trajectory.ts.data["step"] = 500 * frame
            writer.write(u.atoms)
    u.trajectory[0].data.pop("step", None)
    return str(path)


def on_disk(u, path):
    """The same system, read from a file."""
    copy = u.copy()
    copy.load_new(write(u, path))
    return copy


def each_frame(u, measure):
    """A plain MDAnalysis loop."""
    return np.array([measure() for _ in u.trajectory], dtype=np.float64)
