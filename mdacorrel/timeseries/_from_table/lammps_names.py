"""What the columns that LAMMPS names hold, and the label of their unit in each of its systems."""

import re

_QUANTITIES = ("time", "length", "energy", "pressure", "density", "force", "temperature")
_LABELS = {
    "real": ("fs", "Å", "kcal/mol", "atm", "g/cm^3", "kcal/(mol Å)", "K"),
    "metal": ("ps", "Å", "eV", "bar", "g/cm^3", "eV/Å", "K"),
    "lj": ("τ", "σ", "ε", "ε/σ^3", "m/σ^3", "ε/σ", "ε/k"),
    "si": ("s", "m", "J", "Pa", "kg/m^3", "N", "K"),
    "cgs": ("s", "cm", "erg", "dyn/cm^2", "g/cm^3", "dyn", "K"),
    "electron": ("fs", "bohr", "hartree", "Pa", "u/bohr^3", "hartree/bohr", "K"),
    "micro": ("µs", "µm", "pg µm^2/µs^2", "pg/(µm µs^2)", "pg/µm^3", "pg µm/µs^2", "K"),
    "nano": ("ns", "nm", "ag nm^2/ns^2", "ag/(nm ns^2)", "ag/nm^3", "ag nm/ns^2", "K"),
}
# Each as thermo_style takes it, and as the log prints it.
_NAMES = {
    "time": r"time|dt",
    "temperature": r"temp|c_thermo_temp",
    "pressure": r"press|p(?:xx|yy|zz|xy|xz|yz)|c_thermo_press(?:\[[1-6]\])?",
    "energy": r"[pk]e|(?:pot|kin|tot)eng|enthalpy|c_thermo_pe"
    r"|e_?(?:total|vdwl|coul|pair|bond|angle|dihed|impro?|mol|long|tail|couple|conserve)",
    "volume": r"vol|volume",
    "density": r"density",
    "length": r"l[xyz]|[xyz](?:lo|hi|lat)|cell[abc]|[abc]vec[xyz]",
    "force": r"fmax|fnorm",
    "angle": r"cell(?:alpha|beta|gamma)",
}
_ANY = re.compile("|".join(f"(?P<{quantity}>{names})" for quantity, names in _NAMES.items()), re.I)


def quantity_of(name: str) -> str | None:
    """What a thermo keyword measures; None for any other name."""
    match = _ANY.fullmatch(name)
    return match.lastgroup if match else None


def label(system: str, quantity: str | None) -> str:
    """The unit of a quantity in a system; empty for None."""
    labels = dict(zip(_QUANTITIES, _LABELS[system], strict=True))
    labels |= {"volume": labels["length"] + "^3", "area": labels["length"] + "^2", "angle": "deg"}
    return labels.get(quantity or "", "")
