"""``python -m mdacorrel`` is the command ``mdacorrel``."""

import sys

from .cli import _process

if __name__ == "__main__":
    sys.exit(_process())
