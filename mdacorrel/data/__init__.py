"""The demo trajectory: 1 ns of Ala-Ala-Trp-Gly-Ala, as in ``MDAnalysis.Universe(PSF, DCD)``.

The README beside this file says how it was made.
"""

from pathlib import Path

__all__ = ["DCD", "PSF"]

PSF = str(Path(__file__).with_name("peptide.psf"))
DCD = str(Path(__file__).with_name("peptide.dcd"))
