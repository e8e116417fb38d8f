"""The optional extension in C, and whether it is in use.

Each caller of `kernels` has a path through NumPy or MDAnalysis that gives the same results, and takes it
unless `enabled`. That is so if the extension was not built, if it was built from other sources than those
beside it, or if the environment has MDACORREL_COMPILED=0.
"""

import os

from .digest import source_digest

__all__ = ["enabled", "kernels", "status"]

_absence = ""
if os.environ.get("MDACORREL_COMPILED", "").strip().lower() in ("0", "no", "off", "false"):
    _absence = "are switched off by MDACORREL_COMPILED"
else:
    try:
        from . import kernels
    except ImportError:
        _absence = "were not built; install again with a C compiler"
    else:
        if source_digest() not in (kernels.SOURCE_DIGEST, None):
            _absence = "are older than their sources; install again"

enabled = not _absence


def status() -> str:
    """Which code does the work, for ``mdacorrel --version``."""
    return "compiled kernels" if enabled else f"NumPy only: the compiled kernels {_absence}"
