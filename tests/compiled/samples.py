"""Small files for the parsers."""

import numpy as np
from MDAnalysis.lib.formats.libmdaxdr import XTCFile


def chain_of_atoms(random, n_frames, n_atoms, width, bond):
    """Frames of molecules of up to a dozen atoms, `bond` apart, which lie anywhere within `width`."""
    molecules = np.cumsum(random.random(n_atoms) < 0.2)
    places = random.uniform(-width / 2, width / 2, (n_frames, molecules[-1] + 1, 3))
    steps = random.uniform(-bond, bond, (n_frames, n_atoms, 3)) * random.uniform(0.3, 1, (n_atoms, 1))
    return (places[:, molecules] + steps).astype(np.float32)


def write_xtc(path, frames, precision=1000.0):
    with XTCFile(str(path), "w") as file:
        for step, frame in enumerate(frames):
            file.write(frame, 5 * np.eye(3), 10 * step, 0.5 * step, precision)
    return path
