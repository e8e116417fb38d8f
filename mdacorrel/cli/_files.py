"""The files that a command reads."""

import os
from argparse import Namespace

from ._flags import given


def require_file(path: str) -> str:
    if not os.path.exists(path):
        raise FileNotFoundError(f"There is no file {path}. Check its name and the present folder.")
    if os.path.isdir(path):
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    return path


def input_paths(args: Namespace) -> list[str]:
    """Every file that the command reads."""
    named = given(
        args,
        "table",
        "named_table",
        "topology",
        "trajectory",
        "index",
        "reference",
        "scheduler",
        "runs",
        "initial",
    )
    return [path for value in named.values() for path in ([value] if isinstance(value, str) else value)]
