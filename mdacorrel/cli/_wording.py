"""The library's messages in the words of one command: its flags in place of Python's keywords.

A keyword becomes the flag whose `dest` it is. Advice that the command has no flag for is left out.
"""

import argparse
import re
import sys
from collections.abc import Iterable
from functools import cache

# The flag for a keyword, or for one value of it, that is no flag's `dest`.
_OTHER_NAMES = {
    "stop": "--end",
    "start": "--begin",
    "select": "--select",
    "n_workers": "--workers",
    'backend="serial"': "--workers 1",
    "fit_range": "--begin-fit/--end-fit",
    "method": "--fit",
    "within": "--shell or --slab",
    "average=False": "--each",
    "coherent=False": "--self-only",
    "initial_centers": "--initial",
    "time=None": "--time none",
}
# Likewise for phrases. Each applies where the command has the flags that it names.
_PHRASES = {
    r"VelocityACF\(\.\.\., from_positions=True\)": "--from-positions",
    r'find_bonds\(\w+, "(\w+)", "(\w+)"\)': r"--bonds \1 \2",
    r"give a series to correlate\(\) first": "for a series, add --correlate",
    r"Look at plot\(\)": "Look at it with --plot",
    r", or units= in Python|(?<=from Python), with run_script\(.*?\)": "",
    r": equilibration_time\(series\) says how much of it": ", with --begin",
    r"\b(a larger|a smaller) step\b": r"\1 --step",
    r"(?<=Use )density_of_states": "mdacorrel dos",
    r"fit the frames and use order_parameter": "use mdacorrel nmr",
    r"\bwrite_series(?= did not)": "mdacorrel",
    r"load a topology with bonds": "give --topology a file with bonds",
}
_VALUE = r"""\.\.\.|"[^"]*"|'[^']*'|\([^()]*\)|\[[^\]]*\]|\{[^{}]*\}|[\w.+-]*\w"""
_KEYWORD = re.compile(
    rf"(?P<run>\brun\()?(?<![\w/.-])(?P<name>[a-z]\w+)=(?P<value>{_VALUE})?(?(run)\))"
    r"|(?<![\w/.-])(?P<bare>[a-z]+(?:_[a-z]+)+)(?![\w/(\[]|\.\w)"
)
_PYTHON = re.compile(
    r"\b(?:series|function|array)\[|\b(?:np|numpy|pandas|universe|charmmio)\.\w\w|\w\(\)|\ban array\b"
)
_NAME = re.compile(r"\b\w+(?=\()|\b[a-z]+(?:_[a-z]+)+\b|\b[A-Z][a-z]+[A-Z]\w+")
_FLAG = re.compile(r"(?<![\w-])--[a-z][\w-]*")
_VERB = (
    r"\b(?i:add|analyse|call|check|choose|convert|give|leave|load|lower|raise|read|set|take|try|use|write)\b"
)
_ALTERNATIVES = re.compile(rf"(; or |; |, or |,? (?:or|and) (?={_VERB}))(?![^()]*\))")
# Around a keyword that has no flag, and around the number of a piece that is the user's own.
_OPEN, _CLOSE, _KEPT = "\2", "\3", "\4"
_LOST = f"{_OPEN}[^{_CLOSE}]*{_CLOSE}"


@cache
def _python_names() -> set[str]:
    """The library's functions and classes, and the methods of a series."""
    import mdacorrel

    names = {"Universe", "AtomGroup", "run", *mdacorrel.__all__, *dir(mdacorrel.TimeSeries)}
    return names - {"cos", "sin", "exp", "log", "sqrt", "mean"}


def _is_python(name: str) -> bool:
    analyses = getattr(sys.modules.get("mdacorrel.analysis"), "__all__", ())  # not worth importing for this
    return name in _python_names() or name in analyses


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
        self._by_flag = command._option_string_actions
        self._foreign = {flag for other in others for flag in other._option_string_actions} - {*self._by_flag}
        self._known = {action.dest for other in others for action in other._actions} | set(_OTHER_NAMES)
        typed = [word for word in words if not word.startswith("-") and re.search(r"[_=(\[]", word)]
        typed = [rf"(?<!\w){re.escape(word)}(?!\w)" for word in sorted(typed, key=len, reverse=True)]
        self._users_own = re.compile("|".join([r"(?<![\w=])'[^']*'(?!\w)", r"--with \S+", *typed]))
        self._phrases = [(re.compile(old), new) for old, new in _PHRASES.items() if self._has(new)]
        self._time_unit = time_unit
        self._done: dict[str, str] = {}
        self.keywords: Iterable[str] = ()

    def _has(self, text: str) -> bool:
        return all(flag in self._by_flag for flag in _FLAG.findall(text))

    def _with_value(self, action: argparse.Action, value: str) -> str | None:
        flag, word = action.option_strings[-1], value.strip("'\"")
        if value in ("", "...", "True"):
            return flag
        if value in ("False", "None"):
            return f"no {flag}" if action.nargs == 0 else None
        if value[0] == "{":
            return f"{flag} " + re.sub(r'[{}",]', "", value).replace(": ", "=")
        if action.choices:
            return f"{flag} {word}" if word in map(str, action.choices) else None
        if action.metavar == "PS" and self._time_unit != "ps" and value[0].isdigit():
            return f"{flag} ({value} ps)"
        return f"{flag} {value[1:-1].replace(',', '') if value[0] in '([' else value}"

    def _flag(self, name: str, value: str) -> str | None:
        negated = f"--no-{name.replace('_', '-')}" if value == "False" else None
        if whole := next(
            filter(self._has, filter(None, (_OTHER_NAMES.get(f"{name}={value}"), negated))), None
        ):
            return whole
        if name in self._actions and (flag := self._with_value(self._actions[name], value)):
            return flag
        if (other := _OTHER_NAMES.get(name)) and self._has(other):
            takes_value = other in self._by_flag and name not in ("start", "stop")  # those count frames
            return self._with_value(self._by_flag[other], value) if takes_value else other
        return f"--with {name}=" + value.strip('."') if name in self.keywords else None

    def _keyword(self, found: re.Match[str]) -> str:
        name, value = found["name"] or found["bare"], found["value"] or ""
        if flag := self._flag(name, value):
            return flag
        if found["bare"] and name not in self._known:
            return name  # perhaps the name of a column
        words = f"{name.replace('_', ' ')} {'' if value in ('...', 'True') else value}".strip()
        return _OPEN + words + _CLOSE

    def _is_usable(self, text: str) -> bool:
        if _OPEN in text or _PYTHON.search(text) or self._foreign.intersection(_FLAG.findall(text)):
            return False
        return not any(map(_is_python, _NAME.findall(text)))

    def _advice(self, sentence: str) -> str:
        """The alternatives of a sentence that can be followed here; empty if none can."""
        if self._is_usable(sentence):
            return sentence
        sentence = re.sub(rf"(?<!,) or {_LOST}(?=[.,;])|{_LOST}(?:,| or| and) (?=--)", "", sentence)
        pieces = _ALTERNATIVES.split(sentence.rstrip("."))
        lead, text = re.match(rf".*?{_VERB}", pieces[0]), ""
        for joint, piece in zip(["", *pieces[1::2]], pieces[::2], strict=True):
            if not self._is_usable(piece):
                continue
            if joint and not text:  # what led up to the verb still holds
                if lead and self._is_usable(lead[0]) and not re.search(_VERB, piece):
                    piece = f"{lead[0]} {piece}"
                joint, piece = "", piece[0].upper() + piece[1:]
            text += joint + piece
        return text and text + "."

    def _cause(self, sentence: str) -> str:
        """The first sentence, which is never left out."""
        cause, *more = re.split(rf"(?<=[;:]) (?={_VERB})", sentence, maxsplit=1)
        if more:
            cause = f"{cause} {more[0]}" if self._is_usable(more[0]) else cause[:-1] + "."
        return cause.replace(_OPEN, "").replace(_CLOSE, "")

    def _in_time_unit(self, sentence: str) -> str:
        named = [self._by_flag[flag] for flag in _FLAG.findall(sentence) if flag in self._by_flag]
        if any(action.metavar == "PS" for action in named):
            return re.sub(r"\b(in|the) ps\b", rf"\1 {self._time_unit}", sentence)
        return sentence

    def _translate(self, text: str) -> str:
        kept: list[str] = []

        def keep(found: re.Match[str]) -> str:
            kept.append(found[0])
            return f"{_KEPT}{len(kept) - 1}{_KEPT}"

        text = self._users_own.sub(keep, re.sub(f"[{_OPEN}{_CLOSE}{_KEPT}]", "?", text))
        for phrase, instead in self._phrases:
            text = phrase.sub(instead, text)
        first, *rest = re.split(rf"(?<=\.) (?=[A-Z{_OPEN}-])", _KEYWORD.sub(self._keyword, text))
        text = " ".join(map(self._in_time_unit, [self._cause(first), *filter(None, map(self._advice, rest))]))
        return re.sub(f"{_KEPT}(\\d+){_KEPT}", lambda found: kept[int(found[1])], text)

    def __call__(self, message: object) -> str:
        """On one line. What the user typed, and what is quoted from a file, stays as it is."""
        text = " ".join(str(message).split())
        if text not in self._done:
            self._done[text] = self._translate(text)
        return self._done[text]
