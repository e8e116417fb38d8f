"""The numbers, files and warnings of one command: printed as they come, or at the end as JSON."""

import json
import math
import re
import sys
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from .._support.conversion import factor
from .._support.members import site_of
from .._version import __version__
from ._times import in_time_unit
from ._wording import Wording

_FIELDS = ("name", "selection", "member", "value", "stderr", "interval", "unit")


def _plain(value: Any) -> Any:
    """What JSON can hold: None for a number that is not finite."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


class Report:
    """A command's `args.report`. `selection` names the one of several that is being reported."""

    def __init__(self, args: Namespace, wording: Wording) -> None:
        self._args, self.wording = args, wording
        self.selection: str | None = None
        self.several = False
        self.records: list[dict[str, Any]] = []
        self.files: list[str] = []
        self.warnings: list[str] = []

    @property
    def wants_all(self) -> bool:
        """Whether every member's number is wanted, and not only as many as can be read."""
        return bool(self._args.json or getattr(self._args, "numbers", None))

    def warn(self, message: object) -> None:
        text = (f"{self.selection}: " if self.several else "") + self.wording(message)
        if text not in self.warnings:
            self.warnings.append(text)
            print(f"warning: {text}", file=sys.stderr)

    def number(self, name: str, value: Any, **facts: Any) -> None:
        """Record a number that the command prints in its own way. `facts` are further fields of its JSON."""
        self.records.append(self._record(name, value, **facts))

    def _record(self, name: str, value: Any, **facts: Any) -> dict[str, Any]:
        record: dict[str, Any] = dict.fromkeys(_FIELDS)
        record |= {"name": name, "selection": self.selection, "value": value}
        record |= {"unit": "", "warnings": (), "assumptions": ()} | facts
        if site := site_of(record["member"]):
            record |= {"segid": site.segid, "resid": site.resid, "resname": site.resname, "atoms": site.name}
        if record["interval"] is not None and not any(map(math.isfinite, record["interval"])):
            record["interval"] = None
        return record | {what: list(map(self.wording, record[what])) for what in ("warnings", "assumptions")}

    def _of_estimate(self, estimate: Any, key: str) -> dict[str, Any]:
        unit, shown = self._range_unit(estimate), in_time_unit(estimate, self._args.tu)
        copied = ("member", "stderr", "interval", "unit", "warnings", "assumptions", "method", "error_source")
        ends = estimate.range and [end * factor(estimate.time_unit, unit) for end in estimate.range]
        return self._record(
            shown.name,
            shown.value,
            **{name: getattr(shown, name) for name in copied},
            key=key or None,
            range=ends and [float(f"{end:.12g}") for end in ends],
            range_unit=unit if ends else None,
            parameters=[self._of_estimate(each, name) for name, each in shown.parameters.items()],
        )

    def _range_unit(self, estimate: Any) -> str:
        return str(self._args.tu if estimate.time_unit == "ps" else estimate.time_unit)

    def record(self, result: Any) -> None:
        """Record all numbers in a result, without printing them."""
        from ..relaxation import Estimate
        from ..results._named import numbers_in

        for key, found in numbers_in(result):
            is_estimate = isinstance(found, Estimate)
            self.records.append(self._of_estimate(found, key) if is_estimate else self._record(key, found))

    def show(self, *results: Any, lines: bool = False) -> None:
        """Print and record estimates, or what holds them. With `lines`, members get a line each."""
        from ..relaxation import Estimate

        for result in (each for each in results if each is not None):
            self.record(result)
            shown = in_time_unit(result, self._args.tu)
            listed = lines and isinstance(shown, tuple)
            for each in shown.values() if isinstance(shown, Mapping) else shown if listed else [shown]:
                text = each.describe(self._range_unit(each)) if isinstance(each, Estimate) else str(each)
                print(re.sub(r"\n *warning: .*", "", text))  # those have been given

    def as_json(self, assumptions: list[str], text: str, error: str | None) -> str:
        assumed = list(map(self.wording, assumptions))
        records = [record | {"assumptions": record["assumptions"] or assumed} for record in self.records]
        whole = {
            "version": __version__,
            "command": self._args.words[0],
            "arguments": self._args.words[1:],
            "error": error,
            "results": records,
            "files": self.files,
            "warnings": self.warnings,
            "assumptions": list(dict.fromkeys([*assumed, *(x for r in records for x in r["assumptions"])])),
            "text": text.splitlines(),
        }
        return json.dumps(_plain(whole), indent=2, allow_nan=False)
