"""The options of the non-bonded energy, in the words of a NONBONDED line or of CHARMM's NBONds command."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._support.assumptions import assume
from .._support.numerals import parse_number

_FLAGS: dict[str, tuple[str, Any]] = {
    **{name[:4]: ("coulomb", name) for name in ("SHIFT", "FSHIFT", "SWITCH", "FSWITCH")},
    **{name[:4]: ("lennard_jones", name) for name in ("VSHIFT", "VSWITCH", "VFSWITCH")},
    **{
        stem: (on, stem == on)
        for on, off in [
            *[("ELEC", "NOEL"), ("VDW", "NOVD"), ("RDIE", "CDIE"), ("EWAL", "NOEW"), ("GEOM", "ARIT")],
            *[("GROU", "ATOM"), ("VGRO", "VATO"), ("EXTE", "NOEX"), ("LRC", "NOLR"), ("ACCE", "NOAC")],
        ]
        for stem in (on, off)
    },
    # These say how pairs are listed or how a mesh is used, and leave the energy of each pair as it is.
    **dict.fromkeys(("NOUP", "BYGR", "BYCU", "BYCB", "BYCC", "VDIS", "PME", "NOPM", "SPLI"), ("", None)),
    **dict.fromkeys(("GRAD", "NOGR", "QUAD", "NOQU", "BEST", "ALL", "HBEX", "HBNO"), ("", None)),
}
_NUMBERS = (
    *("CUTN", "CTOFNB", "CTONNB", "EPS", "E14F", "NBXM", "KAPP"),
    *("CUTHB", "CUTHA", "CTONHB", "CTOFHB", "CTONHA", "CTOFHA", "REXP", "AEXP", "HAEX", "AAEX", "IHBF"),
    *("INBF", "IMGF", "IXTF", "CUTI", "WMIN", "WRNM", "NBSC", "IMSC", "ORDE", "FFTX", "FFTY", "FFTZ"),
)
_NOT_BUILT = {
    "GROU": "GROUp (cut-offs by groups); use ATOM",
    "VGRO": "VGROup (cut-offs by groups); use VATOm",
    "EXTE": "EXTEnded electrostatics; use NOEXtended",
    "LRC": "LRC (the long-range correction); leave it out",
}
_WHERE = "in NBONds, or in ForceField(nonbonded=...)."


def read_options(words: Iterable[str]) -> tuple[dict[str, Any], list[str]]:
    """The settings that these words in capitals make, by their stems, and the words that make none."""
    settings: dict[str, Any] = {}
    left, unknown = list(words)[::-1], []
    while left:
        word = left.pop()
        stem = next(filter(word.startswith, (*_NUMBERS, *_FLAGS)), None)
        if stem in _FLAGS:
            key, value = _FLAGS[stem]
            settings[key] = value
        elif stem and left and (number := parse_number(left[-1])) is not None and math.isfinite(number):
            settings[stem] = number
            left.pop()
        else:
            unknown.append(word)
    return settings, unknown


@dataclass(frozen=True)
class Nonbonded:
    """How the energy of a pair is computed. Lengths are in Å."""

    coulomb: str | None
    """SHIFT, FSHIFT, SWITCH, FSWITCH, EWALD, or PLAIN; None for no such term."""
    lennard_jones: str | None
    """VSHIFT, VSWITCH, VFSWITCH, or PLAIN; None for no such term."""
    cutoff: float
    switch: float
    dielectric: float
    distance_dielectric: bool
    scale_14: float
    exclusions: int
    geometric: bool
    kappa: float | None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Nonbonded:
        """What `read_options` found, checked, and completed where it is silent."""
        if refused := [text for stem, text in _NOT_BUILT.items() if settings.get(stem)]:
            raise ValueError(f"The energy cannot follow {refused[0]}, {_WHERE}")
        if (dielectric := settings.get("EPS", 1.0)) < 0 or settings.get("NBXM", 5) not in range(-5, 6):
            raise ValueError("EPS cannot be negative, and NBXMod is a whole number from -5 to 5.")
        cutoff = _cutoff(settings)
        coulomb = lennard_jones = None
        if settings.get("ELEC", True) and dielectric:
            coulomb = "EWALD" if settings.get("EWAL") else _ending(settings, "coulomb", "SHIFT", cutoff)
        if settings.get("VDW", True):
            lennard_jones = _ending(settings, "lennard_jones", "VSWITCH", cutoff)
        if coulomb == "EWALD" and (
            settings.get("RDIE") or cutoff == math.inf or settings.get("KAPP", 1) <= 0
        ):
            raise ValueError(f"EWALd needs CDIElectric, a CTOFNB, and a KAPPa above 0. Give them {_WHERE}")
        switched = "SWITCH" in f"{coulomb} {lennard_jones}"
        return cls(
            coulomb,
            lennard_jones,
            cutoff,
            _switch(settings, cutoff) if switched else cutoff,
            dielectric,
            settings.get("RDIE", False),
            settings.get("E14F", 1.0),
            int(settings.get("NBXM", 5)),
            settings.get("GEOM", False),
            settings.get("KAPP"),
        )


def _cutoff(settings: Mapping[str, Any]) -> float:
    listed = settings.get("CUTN", math.inf)
    cutoff: float = settings.get("CTOFNB", listed - 0.5)
    if not 0 < cutoff <= listed:
        raise ValueError(
            f"CTOFNB is {cutoff:g} Å, and must be above 0 and at most CUTNB, which is {listed:g}. Give both "
            f"{_WHERE}"
        )
    if "CTOFNB" not in settings:
        taken = (
            "there is no cutoff" if cutoff == math.inf else f"the cutoff is {cutoff:g} Å, just below CUTNB"
        )
        assume(f"Neither the parameter files nor the options give CTOFNB, so {taken}.", f"Give it {_WHERE}")
    return cutoff


def _switch(settings: Mapping[str, Any], cutoff: float) -> float:
    switch: float = settings.get("CTONNB", cutoff - 1)
    if not 0 < switch <= cutoff:
        raise ValueError(
            f"CTONNB is {switch:g} Å, and must be above 0 and at most CTOFNB, which is {cutoff:g}. Give both "
            f"{_WHERE}"
        )
    if "CTONNB" not in settings:
        assume(f"No CTONNB is given, so switching starts at {switch:g} Å.", f"Give it {_WHERE}")
    return switch


def _ending(settings: Mapping[str, Any], term: str, usual: str, cutoff: float) -> str:
    """How a term is brought to zero at the cut-off."""
    if cutoff == math.inf:
        return "PLAIN"
    if term not in settings:
        name = term.title().replace("_", "-")
        assume(f"No shift or switch is given for the {name} term, so {usual} is taken.", f"Give one {_WHERE}")
    return str(settings.get(term, usual))
