"""What the commands and messages in a LAMMPS log say about the run that follows them."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Self

from ..._support.numerals import parse_number
from ..._support.unit_systems import UNIT_SYSTEMS
from ...timeseries._from_table.lammps_names import quantity_of

_BOX = re.compile(r"\s*(?:Created )?(?:orthogonal|triclinic) box = \(([^()]*)\) to \(([^()]*)\)")
_MOVES_BOX = re.compile(r"np[th]|press/|deform|box/relax|msst|bocs|ipi|pimd/langevin|mdi")
_FIRST_ARGUMENT_IS_T = re.compile(r"langevin|temp/(?:berendsen|csvr|csld)")
_COMPUTE = re.compile(r"c_(\w+)(\[[1-6]\])?")
_COMPUTED = {"pressure": "pressure", "pe": "energy", "ke": "energy", "temp": "temperature"}


@dataclass
class Settings:
    """None stands for what the log has not told."""

    system: str | None = None
    timestep: float | None = None
    from_restart: bool = False
    """Whether a restart file may have set the units and the time step unseen."""
    command: list[str] = field(default_factory=list)
    """The `run` or `minimize` that is being carried out, if commands are echoed."""
    volume: float | None = None
    shrink_wrapped: bool = False
    flat: bool = False
    norm: bool | None = None
    """Whether `thermo_modify` has extensive values printed per atom. By default they are in reduced units."""
    atoms: int | None = None
    keywords: list[str] = field(default_factory=list)
    fixes: dict[str, list[str]] = field(default_factory=dict)
    computes: dict[str, str] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)

    def copy(self) -> Self:
        return replace(
            self, fixes=dict(self.fixes), computes=dict(self.computes), variables=dict(self.variables)
        )

    def note(self, line: str) -> None:
        """Take note of a line. One with a variable in it is echoed again with the variable's value."""
        match line.partition("#")[0].split():
            case ["units", name] | ["Unit", "style", ":", name] if name in UNIT_SYSTEMS:
                self.system, self.timestep = name, None
            case ["timestep", step] | ["Time", "step", ":", step] if 0 < (parse_number(step) or 0) < math.inf:
                self.timestep = parse_number(step)
            case ["read_restart", *_]:
                self.from_restart, self.timestep = True, None
            case ["run" | "minimize" | "rerun", _, *_] as words:
                self.command = words
            case ["dimension", count]:
                self.flat = count == "2"
            case ["boundary", *faces] | ["change_box", _, "boundary", *faces]:
                self.shrink_wrapped = any(re.fullmatch("[pf]?[sm][pfsm]?", face) for face in faces[:3])
            case ["thermo_style", style, *keywords]:
                self.keywords, self.norm = keywords if style == "custom" else [], None
            case ["thermo_modify", *words] if "norm" in words[:-1]:
                self.norm = words[words.index("norm") + 1] in ("yes", "on", "true", "1")
            case ["Created", count, "atoms"] if count.isdecimal():
                self.atoms = (self.atoms or 0) + int(count)
            case [count, "atoms"] | ["Loop", "time", *_, count, "atoms"] if count.isdecimal():
                self.atoms = int(count)
            case ["Deleted", _, "atoms,", "new", "total", "=", count] if count.isdecimal():
                self.atoms = int(count)
            case ["fix", name, _, *definition] if definition:
                self.fixes[name] = definition
            case ["unfix", name]:
                self.fixes.pop(name, None)
            case ["compute", name, _, style, *_]:
                self.computes[name] = style
            case ["variable", name, "equal", *formula]:
                self.variables[name] = "".join(formula).strip("\"'")
            case _ if box := _BOX.match(line):
                low, high = (
                    [parse_number(word) or 0.0 for word in corner.split()] for corner in box.groups()
                )
                self.volume = math.prod(b - a for a, b in zip(low, high, strict=False))

    @property
    def minimises(self) -> bool:
        return self.command[:1] == ["minimize"]

    @property
    def keeps_box(self) -> bool:
        """Whether the box is known not to change in this run."""
        moved = any(_MOVES_BOX.search(style) for style, *_ in self.fixes.values())
        return bool(self.command) and self.command[0] != "rerun" and not (moved or self.shrink_wrapped)

    @property
    def varies_step(self) -> bool:
        return any(style == "dt/reset" for style, *_ in self.fixes.values())

    @property
    def temperature(self) -> float | None:
        """The one temperature that the thermostats hold."""
        targets: set[float | None] = set()
        for style, *arguments in self.fixes.values():
            if re.search("n[vp]t", style) and "temp" in arguments:
                targets |= set(map(parse_number, arguments[arguments.index("temp") + 1 :][:2]))
            elif _FIRST_ARGUMENT_IS_T.match(style):
                targets |= set(map(parse_number, arguments[:2]))
        return targets.pop() if len(targets) == 1 else None

    def quantity(self, name: str) -> str | None:
        """What a column measures: by its keyword, the compute that it names, or the variable that is one."""
        name = self.variables.get(name[2:], name) if name.startswith("v_") else name
        if (match := _COMPUTE.fullmatch(name)) and match[1] in self.computes:
            quantity = _COMPUTED.get(self.computes[match[1]].partition("/")[0])
            return "energy" if quantity == "temperature" and match[2] else quantity
        return "length" if name.lower() in ("xy", "xz", "yz") else quantity_of(name)
