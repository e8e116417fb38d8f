"""The extension is used only when it is right to, and refuses arguments that would make it unsafe."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mdacorrel import _compiled


def status_in(folder, **env):
    """What a copy of the room in this folder says of itself."""
    env = {name: value for name, value in os.environ.items() if name != "MDACORREL_COMPILED"} | env
    command = [sys.executable, "-c", "import copied; print(copied.enabled, copied.status())"]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=True).stdout


@pytest.fixture
def copied(tmp_path):
    return shutil.copytree(Path(_compiled.__file__).parent, tmp_path / "copied")


def test_the_environment_switches_it_off(kernels, copied):
    assert status_in(copied.parent) == "True compiled kernels\n"
    assert status_in(copied.parent, MDACORREL_COMPILED="0").startswith("False NumPy only")


def test_a_stale_build_is_not_used(kernels, copied):
    with open(copied / "xtc.c", "a") as file:
        file.write("\n")
    assert status_in(copied.parent).startswith("False NumPy only: the compiled kernels are older")


@pytest.mark.parametrize("content", [None, b"no library"])
def test_a_missing_or_broken_build_is_not_used(copied, content):
    for path in [*copied.glob("*.so"), *copied.glob("*.pyd")]:
        path.unlink() if content is None else path.write_bytes(content)
    assert status_in(copied.parent).startswith("False NumPy only: the compiled kernels were not built")


def test_the_version_says_which_is_in_use():
    done = subprocess.run([sys.executable, "-m", "mdacorrel", "--version"], capture_output=True, text=True)
    assert ("(compiled kernels)" if _compiled.enabled else "(NumPy only") in done.stdout


def test_the_stub_lists_every_kernel(kernels):
    stub = Path(_compiled.__file__).with_name("kernels.pyi").read_text(encoding="utf-8")
    listed = {line[4:].partition("(")[0] for line in stub.splitlines() if line.startswith("def ")}
    assert listed == {name for name in dir(kernels) if callable(getattr(kernels, name))}


@pytest.mark.parametrize(
    ("at", "value", "error"),
    [
        (0, np.zeros(12, np.float32), TypeError),
        (0, np.zeros(47, np.uint8), IndexError),
        (0, np.zeros(96, np.uint8)[::2], TypeError),
        (1, 3, IndexError),
        (1, 0.5, TypeError),
        (2, np.array([0, 7]), IndexError),
        (2, np.array([-1, 6]), IndexError),
        (2, np.array([0, 6], np.int32), TypeError),
        (2, np.array([0, 6], np.dtype(np.int64).newbyteorder()), TypeError),
        (2, np.array([0]), TypeError),
        (3, np.array([0, 2**63 - 1]), IndexError),
        (4, -1, IndexError),
        (6, np.zeros((2, 2, 2)), TypeError),
        (6, np.broadcast_to(np.zeros(2), (3, 2, 2)), ValueError),
        (6, None, TypeError),
        (7, np.array([0]), IndexError),
        (7, np.array([0, 4]), IndexError),
    ],
)
def test_arguments_are_checked(kernels, at, value, error):
    words = np.arange(12, dtype=np.float32).view(np.uint8)
    arguments = [words, 0, np.array([0, 6]), np.array([0, 3]), 1, 1.0, out := np.zeros((3, 2, 2))]
    arguments.append(np.zeros(0, np.int64))
    kernels.gather(*arguments)
    assert out.transpose(1, 2, 0).ravel().tolist() == list(range(12))
    with pytest.raises(error):
        kernels.gather(*arguments[:at], value, *arguments[at + 1 :])
    with pytest.raises(TypeError):
        kernels.gather(*arguments[:at])
