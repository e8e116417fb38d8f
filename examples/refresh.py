"""Run the code of the manual's pages, and put what it prints and draws back into them.

    python examples/refresh.py DATA [PAGE ...]

DATA is the folder that the simulation scripts beside this file have filled. A page is read from the top:

- A ``python`` block is run. All blocks of a page share their variables, and an empty working directory.
- A ``text`` block right after it is replaced by what the code prints, warnings included.
- An image right after either is replaced by the current figure.
- In a ``console`` block, each line that starts with ``$`` is run, and followed by what it prints.
- ``<!-- file: NAME -->`` saves the next block under that name.
- ``<!-- data: NAME -->`` puts the files of that simulation into the working directory. Without DATA, as in
  the tests, the page ends there.
- ``<!-- needs: PROGRAM -->`` ends the page there if that program is not installed.
"""

import argparse
import contextlib
import io
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import MDAnalysis  # noqa: F401  (it sets warning filters, which must come before ours)
from PIL import Image

from mdacorrel import CorrelWarning

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
STYLE = {"figure.figsize": (6.4, 3.6), "figure.constrained_layout.use": True}
_BODY = r"(?:(?!```).*\n)*"
STEP = re.compile(
    rf"^<!-- data: (?P<data>\w+) -->$"
    rf"|^<!-- needs: (?P<program>\w+) -->$"
    rf"|^<!-- file: (?P<file>\S+) -->\n```\w*\n(?P<content>{_BODY})```$"
    rf"|^```console\n(?P<session>{_BODY})```$"
    rf"|^```python\n(?P<code>{_BODY})```$"
    rf"(?:\n\n```text\n(?P<output>{_BODY})```$)?"
    rf"(?:\n\n!\[[^\]]*\]\((?P<figure>[^)]+)\))?",
    re.MULTILINE,
)


def run_python(code: str, label: str, namespace: dict) -> str:
    """What the code prints, with the warnings that it gives."""

    def show(message: Warning, category: type, *place: object) -> None:
        text = textwrap.fill(f"{category.__name__}: {message}", 100, subsequent_indent="    ")
        print(text, file=sys.stdout if category is CorrelWarning else sys.stderr)

    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("always", CorrelWarning)
        warnings.filterwarnings("ignore", "DCDReader currently makes independent timesteps")
        warnings.showwarning = show
        exec(compile(code, label, "exec"), namespace)
    return "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())


def run_session(session: str) -> str:
    """The commands of a terminal session, each followed by what it prints now."""
    lines = []
    for command in re.findall(r"^\$ ((?:.*\\\n)*.*)", session, re.MULTILINE):
        done = subprocess.run(
            command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stdout}")
        lines += [f"$ {command}", *done.stdout.splitlines()]
    return "".join(line.rstrip() + "\n" for line in lines)


def picture() -> bytes:
    """The current figure, as a PNG of 256 colours."""
    if not plt.get_fignums():
        raise RuntimeError("The page shows a figure, but the code before it draws none.")
    full, small = io.BytesIO(), io.BytesIO()
    plt.gcf().savefig(full, format="png", dpi=130, bbox_inches="tight")
    image = (
        Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    )
    image.save(small, format="png", optimize=True)
    return small.getvalue()


def run_page(page: Path, data: Path | None = None, draw: bool = False) -> tuple[str, dict[Path, bytes]]:
    """Run a page in the working directory. Gives its new text, and with `draw` its figures."""
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    changes, figures = [], {}
    for step in STEP.finditer(text):
        label = f"{page.name}, line {text.count(chr(10), 0, step.start()) + 1}"
        if step["data"]:
            if data is None:
                break
            for file in (data / step["data"]).glob("[!.]*"):
                Path(file.name).unlink(missing_ok=True)
                Path(file.name).symlink_to(file)
        elif step["program"]:
            if not shutil.which(step["program"]):
                break
        elif step["file"]:
            Path(step["file"]).write_text(step["content"], encoding="utf-8")
        elif step["session"]:
            changes.append((step.span("session"), run_session(step["session"])))
        else:
            printed = run_python(step["code"], label, namespace)
            if step["output"] is not None:
                changes.append((step.span("output"), printed))
            elif "CorrelWarning" in printed:
                raise RuntimeError(f"{label} warns, but the page shows no output:\n{printed}")
            if step["figure"] and draw:
                figures[page.parent / step["figure"]] = picture()
            plt.close("all")
    for (start, end), new in reversed(changes):
        text = text[:start] + new + text[end:]
    return text, figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=lambda path: Path(path).resolve())
    parser.add_argument("pages", nargs="*", type=lambda path: Path(path).resolve(), default=PAGES)
    options = parser.parse_args()
    matplotlib.use("Agg")
    plt.rcParams.update(STYLE)
    for page in options.pages:
        print(page.name, flush=True)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            text, figures = run_page(page, options.data, draw=True)
        page.write_text(text, encoding="utf-8")
        for path, content in figures.items():
            path.write_bytes(content)


if __name__ == "__main__":
    main()
