"""Feed damaged files to the compiled parsers, under the address and undefined-behaviour sanitizers.

    python -m tests.compiled.fuzz [--seconds 600] [--seed 0] [PARSER ...]

It builds its own copy of the extension, with GCC on Linux. Each parser gets the seconds, one after the other.
A finding stops the run with the sanitizer's report, and the same seed repeats it.
"""

import argparse
import importlib.util
import os
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from mdacorrel import _compiled

from .samples import chain_of_atoms, write_xtc

_WORDS = [0, 1, 8, 9, 10, 71, 72, 73, 2**24 - 1, 2**24, 2**31 - 1, 2**31, 2**32 - 1, 0x7F800000, 0x7FC00000]


def mutated(random, content, pieces):
    """The bytes with a few changes: bits flipped, runs overwritten, cut or doubled, and `pieces` put in."""
    content = bytearray(content)
    for _ in range(random.geometric(0.5)):
        kind, at, length = random.integers([7, len(content) + 1, 2 ** random.integers(1, 9)]).tolist()
        piece = pieces[random.integers(len(pieces))]
        if kind < 2 and at < len(content):
            content[at] ^= 1 << length % 8
        elif kind == 2:
            content[at : at + length] = random.bytes(length)
        elif kind == 3:
            content[at : at + length] = piece[:1] * length
        elif kind == 4:
            content[at : at + length] = [b"", content[at : at + length] * 2, piece][length % 3]
        elif kind == 5:  # where a header has its numbers
            content[at % 24 * 4 : at % 24 * 4 + len(piece)] = piece
        elif length % 4 == 0:
            del content[at:]
    return bytes(content)


def xtc(kernels, random, folder):
    """If all atoms of a frame can be decoded, so can the first ones, and they are the same."""
    path, samples = folder / "fuzz.xtc", []
    for n_atoms in (3, 10, 40, 300):
        for width, bond in ((0, 0), (3, 0.01), (3, 0.1), (3e3, 30), (1.6e4, 1000), (5e5, 0.1)):
            frames = chain_of_atoms(random, 1, n_atoms, width, bond)
            samples.append((n_atoms, write_xtc(path, frames).read_bytes()))
    pieces, start = [word.to_bytes(4, "big") for word in _WORDS], np.zeros(1, np.int64)
    with open(path, "r+b", buffering=0) as file:
        while True:
            n_atoms, content = samples[random.integers(len(samples))]
            if random.random() < 0.1:  # a header that claims other atoms than the stream holds
                n_atoms = int(random.integers(1, 2 * n_atoms))
                content = b"%b%b%b%b%b" % (
                    content[:4],
                    n := n_atoms.to_bytes(4, "big"),
                    content[8:52],
                    n,
                    content[56:],
                )
            file.seek(0)
            file.truncate(file.write(mutated(random, content, pieces)))
            whole, some = (np.empty((1, n, 3), np.float32) for n in (n_atoms, random.integers(n_atoms) + 1))
            sound, begun = (kernels.decode_xtc(file.fileno(), start, n_atoms, out) for out in (whole, some))
            assert not sound or (begun and some.tobytes() == whole[:, : some.shape[1]].tobytes())
            yield bool(sound)


def text(kernels, random, folder):
    """Lines are counted, numbers read and atoms sorted as by Python, or else the frame is refused."""
    samples = []
    for n_atoms in (1, 3, 20):
        for form in ("%g", "%12.5f", "%.17g", "%+.25e", "%.0f."):
            values = random.normal(size=(n_atoms, 2)) * 10.0 ** random.choice(
                [-30, -3, 0, 0, 1, 2, 9, 30], (n_atoms, 1)
            )
            lines = [f"{atom + 1} Ar {form}\t{form} 7\n" % tuple(row) for atom, row in enumerate(values)]
            samples.append((n_atoms, "".join(random.permutation(lines)).encode()))
    pieces = [*(bytes([letter]) for letter in b"\n\r\0 \t.-+eE09\xff"), b"nan", b"e-400", b"e309", b"1" * 70]
    while True:
        n_atoms, content = samples[random.integers(len(samples))]
        content = mutated(random, content, pieces)
        lines, letters = content.split(b"\n"), np.frombuffer(content, np.uint8).copy()
        left = np.array([count := random.integers(30)], np.int64)
        assert kernels.skip_lines(letters, left) == min(len(content), sum(len(x) + 1 for x in lines[:count]))
        assert left[0] == max(0, count - content.count(b"\n"))
        table, slots = np.empty((3, 1, n_atoms)), np.array([2, -1, 0, 1], np.int64)
        sound = kernels.parse_tables(letters[None], np.array([len(letters)], np.int64), slots, table)
        if sound:
            expected = np.array([[float(line.split()[at]) for at in (2, 3, 0)] for line in lines[:-1]]).T
            assert table.tobytes() == expected.tobytes(), content
            ids, order = np.arange(1.0, n_atoms + 1), np.argsort(expected[2])
            ids = ids if random.random() < 0.5 else np.sort(expected[2])
            same = np.array_equal(expected[2, order], ids) and len(set(ids)) == n_atoms
            assert kernels.sort_by_id(table[2], ids, table[:2]) == same
            assert not same or np.array_equal(table[:2, 0], expected[:2, order])
        yield bool(sound)


PARSERS = {"xtc": xtc, "text": text}


def _in_sanitized_process(arguments):
    """Build the extension with the sanitizers, and run this again in a process that has their libraries."""
    compiler, sources = os.environ.get("CC", "gcc"), Path(_compiled.__file__).parent.glob("*.c")
    flags = "-O2 -g -shared -fPIC -fopenmp-simd -ffp-contract=off -DSOURCE_DIGEST=0 -fno-sanitize-recover=all"
    flags += " -fsanitize=address,undefined,float-cast-overflow"
    with tempfile.TemporaryDirectory() as folder:
        library, include = Path(folder, "kernels.so"), sysconfig.get_paths()["include"]
        subprocess.run([compiler, *flags.split(), "-I", include, *sources, "-o", library], check=True)
        runtimes = [
            subprocess.check_output([compiler, f"-print-file-name={name}"], text=True).strip()
            for name in ("libasan.so", "libstdc++.so")  # SciPy throws C++ exceptions, which ASan must see
        ]
        env = {"LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
        command = [sys.executable, "-m", __spec__.name, "--library", library, *arguments]
        return subprocess.run(command, env=os.environ | env).returncode


def _run(name, inputs, seconds):
    """Try inputs for so many seconds of processor time, and say every half minute how far that has got."""
    counts, start, told = Counter(), time.process_time(), 0.0
    for accepted in inputs:
        counts[accepted] += 1
        if (spent := time.process_time() - start) > min(told + 30, seconds):
            tried = f"{counts.total()} inputs in {spent:.0f} s, of which {counts[False]} refused"
            print(f"{name}: {tried}; no finding", flush=True)
            if (told := spent) > seconds:
                return


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "parsers", nargs="*", metavar="PARSER", help=f"of {', '.join(PARSERS)}; by default all"
    )
    parser.add_argument("--seconds", type=float, default=600, help="of processor time, for each parser")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--library", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.parsers) - set(PARSERS):
        parser.error(f"there is no parser {min(unknown)}")
    if args.library is None:
        sys.exit(_in_sanitized_process(sys.argv[1:]))
    kernels = importlib.util.module_from_spec(importlib.util.spec_from_file_location("kernels", args.library))
    for name in args.parsers or PARSERS:
        _run(
            name,
            PARSERS[name](kernels, np.random.default_rng(args.seed), Path(args.library).parent),
            args.seconds,
        )


if __name__ == "__main__":
    main()
