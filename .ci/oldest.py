"""Print a pip constraint for each package that pyproject.toml gives a lower bound: exactly that version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [wanted for extra in project["optional-dependencies"].values() for wanted in extra]
pins = set()
for wanted in project["dependencies"] + extras:
    if bound := re.match(r"([\w.-]+)[^>;]*>=\s*([\w.]+)", wanted):
        pins.add(f"{bound[1]}=={bound[2]}")
    elif wanted in project["dependencies"]:
        raise SystemExit(f"pyproject.toml gives {wanted} no lower bound.")
print(*sorted(pins), sep="\n")
