"""A checksum of the C sources. setup.py builds it into the extension, so that a stale one is never used."""

import os
import zlib


def source_digest() -> int | None:
    """None if the sources are not there."""
    folder, digest = os.path.dirname(os.path.abspath(__file__)), None
    for name in sorted(os.listdir(folder)) if os.path.isdir(folder) else ():
        if name.endswith((".c", ".h")) and not name.startswith("."):
            with open(os.path.join(folder, name), "rb") as file:
                digest = zlib.crc32(file.read(), digest or 0)
    return digest
