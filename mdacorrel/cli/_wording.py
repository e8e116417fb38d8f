"""The library's messages in the words of one command: its flags in place of Python's keywords.

A keyword becomes the flag whose `dest` it is. Advice that the command has no flag for is left out.
"""

import argparse
import re
from collections.abc import Iterable, Mapping

# What the command line says for a keyword, or for one value of it, that is no flag's `dest`. The first whose
# flags the command has is taken.
_OTHER_NAMES = {
    "stop": ("--end",),
    "start": ("--begin",),
    "select": ("--select",),
    "n_workers": ("--workers",),
    'backend="serial"': ("--workers 1",),
    "fit_range": ("--begin-fit/--end-fit",),
    "within": ("--shell or --slab",),
    "average=False": ("--each",),
    "coherent=False": ("--self-only",),
    "initial_centers": ("--initial",),
    "components": ("--components",),
    "time=None": ("--time none",),
    "units": ("--unit",),
}
# Likewise for whole phrases. One without a flag suits every command.
_PHRASES = {
    r"VelocityACF\(\.\.\., from_positions=True\)": "--from-positions",
    r'find_bonds\(atoms, "N", "H"\)': "--bonds N H",
    r"give a series to correlate\(\) first": "for a series, add --correlate",
    r"[Ll]ook at plot\(\)": "Look at it with --plot",
    r", or units= in Python": "",
    r": equilibration_time\(series\) says how much of it": ", with --begin",
    r"\b(a larger|a smaller) step\b": r"\1 --step",
}
_VALUE = r"""\.\.\.|"[^"]*"|'[^']*'|\([^()]*\)|\[[^\]]*\]|[\w.+-]*\w"""
_KEYWORD = re.compile(
    rf"(?P<run>\brun\()?(?<![\w/.-])(?P<name>[a-z]\w+)=(?P<value>{_VALUE})?(?(run)\))"
    r"|(?<![\w/.-])(?P<bare>[a-z]+(?:_[a-z]+)+)(?![\w/(]|\.\w)"
)
_CALL = re.compile(r"(?<![\w:^<|])(?!(?:cos|sin|ln|exp|sqrt|std)\()[A-Za-z_][\w.]{2,}[(\[]")
_PYTHON_NAMES = re.compile(
    r"\b(?:combine_replicas|load_universe|(?:read|write)_series|charmmio\.\w+|Universe|AtomGroup|[A-Z]\w+ACF)\b"
)
_FLAG = re.compile(r"(?<![\w-])--[a-z][\w-]*")
_VERBS = (
    "add|analyse|call|check|choose|convert|give|leave|load|lower|move|raise|read|set|slice|take|try|use|write"
)
_LOST, _KEPT = "\0", "\1"


class Wording:
    """Call it with a message. `keywords` are those that the command takes as ``--with name=value``."""

    def __init__(
        self,
        command: argparse.ArgumentParser,
        others: Iterable[argparse.ArgumentParser] = (),
        words: Iterable[str] = (),
        time_unit: str = "ps",
    ) -> None:
        self._actions = {action.dest: action for action in command._actions if action.option_strings}
        self._flags = set(command._option_string_actions)
        self._foreign = {flag for other in others for flag in other._option_string_actions} - self._flags
        self._known = {action.dest for other in others for action in other._actions} | set(_OTHER_NAMES)
        typed = [word for word in words if not word.startswith("-") and re.search(r"[_=(\[]", word)]
        quotations = [
            r"(?<![\w=])'[^']*'(?!\w)",
            r"--with \S+",
            *map(re.escape, sorted(typed, key=len)[::-1]),
        ]
        self._users_own = re.compile("|".join(quotations))
        self._time_unit = time_unit
        self.keywords: Iterable[str] = ()

    def _has(self, text: str) -> bool:
        return self._flags.issuperset(_FLAG.findall(text))

    def _for_value(self, name: str, value: str) -> str | None:
        """The flag that says `name=value`, where that needs no value of its own."""
        found = [*_OTHER_NAMES.get(f"{name}={value}", ())]
        found += [f"--no-{name.replace('_', '-')}"] * (value == "False")
        return next(filter(self._has, found), None)

    def _flag(self, name: str, value: str) -> str | None:
        if whole := self._for_value(name, value):
            return whole
        if action := self._actions.get(name):
            flag = action.option_strings[-1]
            if value in ("False", "None"):
                return f"no {flag}"
            if action.choices and value.strip("'\"") not in ("", "...", *map(str, action.choices)):
                return None
            if action.metavar == "PS" and self._time_unit != "ps" and value[:1].isdigit():
                value += " ps"
            return (
                flag if value in ("", "...", "True") else f"{flag} {value.strip('()[]').replace(', ', ' ')}"
            )
        if other := next(filter(self._has, _OTHER_NAMES.get(name, ())), None):
            return f"{other} {value}" if name == "select" and value.strip(".") else other
        if name in self.keywords:
            return f"--with {name}={value.strip('.').strip(chr(34))}"
        return None

    def _keyword(self, found: re.Match[str]) -> str:
        name, value = found["name"] or found["bare"], found["value"] or ""
        if flag := self._flag(name, value):
            return flag
        if found["bare"] and name not in self._known:
            return name  # perhaps the name of a column
        return _LOST + f"{name.replace('_', ' ')} {'' if value == '...' else value}".strip()

    def _is_usable(self, text: str) -> bool:
        foreign = self._foreign.intersection(_FLAG.findall(text))
        return not (_LOST in text or foreign or _CALL.search(text) or _PYTHON_NAMES.search(text))

    def _advice(self, sentence: str) -> str:
        """The alternatives of a sentence that can be followed here; empty if none can."""
        if self._is_usable(sentence):
            return sentence
        pieces = re.split(
            rf"(; or |; |, or |,? (?:or|and) (?=(?:{_VERBS})\b))(?![^()]*\))", sentence.rstrip(".")
        )
        lead = re.match(rf"(?i)(.*?\b(?:{_VERBS})) ", pieces[0])
        text = ""
        for joint, piece in zip(["", *pieces[1::2]], pieces[::2], strict=True):
            if not self._is_usable(piece):
                continue
            if joint and not text:
                has_verb = re.search(rf"\b(?:{_VERBS})\b", piece)
                piece = (
                    piece if has_verb or not lead or not self._is_usable(lead[1]) else f"{lead[1]} {piece}"
                )
                joint, piece = "", piece[0].upper() + piece[1:]
            text += joint + piece
        return text and text + "."

    def _in_time_unit(self, sentence: str) -> str:
        timed = {action.option_strings[-1] for action in self._actions.values() if action.metavar == "PS"}
        if timed.isdisjoint(_FLAG.findall(sentence)):
            return sentence
        return re.sub(r"\b(in|the) ps\b", rf"\1 {self._time_unit}", sentence)

    def __call__(self, message: object) -> str:
        """On one line. What the user typed, and what is quoted from a file, stays as it is."""
        text = " ".join(str(message).split())
        kept = self._users_own.findall(text)
        numbers: Mapping[str, int] = {piece: at for at, piece in enumerate(kept)}
        text = self._users_own.sub(lambda found: f"{_KEPT}{numbers[found[0]]}{_KEPT}", text)
        for phrase, instead in _PHRASES.items():
            if self._has(instead):
                text = re.sub(phrase, instead, text)
        cause, *rest = re.split(r"(?<=\.) (?=[A-Z-])", _KEYWORD.sub(self._keyword, text))
        cause, *more = re.split(rf"(?<=[;:]) (?=(?:{_VERBS})\b)", cause, maxsplit=1)
        if more:
            cause = f"{cause} {more[0]}" if self._is_usable(more[0]) else cause[:-1] + "."
        sentences = [cause.replace(_LOST, ""), *filter(None, map(self._advice, rest))]
        text = " ".join(map(self._in_time_unit, sentences))
        return re.sub(f"{_KEPT}(\\d+){_KEPT}", lambda found: kept[int(found[1])], text)
