"""GROMACS' index files."""

from pathlib import Path

from ._files import require_file


def read_index(path: str, n_atoms: int) -> list[tuple[str, list[int]]]:
    """The name of each group, and its atoms' indices from 0, in the file's order and with its repeats."""
    content = Path(require_file(path)).read_bytes()
    text = content.decode(
        "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace"
    )
    groups: list[tuple[str, list[int]]] = []
    for number, line in enumerate(text.splitlines(), 1):
        line = line.partition(";")[0].strip()
        if line.startswith("[") and line.endswith("]"):
            groups.append((line[1:-1].strip(), []))
            continue
        for word in line.split():
            if not groups or not (word.isascii() and word.isdecimal()):
                raise ValueError(
                    f"{path}, line {number}: {word[:20]!r} is out of place. An index file has [ name ] "
                    "lines, each followed by atom numbers."
                )
            if not 1 <= int(word) <= n_atoms:
                raise ValueError(
                    f"{path}, line {number}: there is no atom {word} among the topology's {n_atoms}. Use the "
                    "index file that was made for this topology."
                )
            groups[-1][1].append(int(word) - 1)
    if not groups:
        raise ValueError(f"{path} holds no index groups. Make some with gmx make_ndx, or use --select.")
    return groups
