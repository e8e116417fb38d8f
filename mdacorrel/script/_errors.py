"""How a script fails, and the limits at which a runaway one is stopped."""

from dataclasses import dataclass, fields

from .._support.messages import check_count


class ScriptError(ValueError):
    """A command could not be carried out.

    Attributes
    ----------
    reason
        What is wrong, and what to do about it.
    file, line
        Where the command starts. `file` is the streamed file if the command is in one.

    Examples
    --------
    >>> mc.run_script("dynamics nstep 100")  # raises it: no simulation is run  # doctest: +SKIP
    """

    def __init__(self, reason: str, file: str, line: int) -> None:
        super().__init__(reason, file, line)
        self.reason, self.file, self.line = reason, file, line

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}: {self.reason}"


@dataclass(frozen=True)
class Limits:
    max_jumps: int
    max_depth: int
    max_length: int
    max_repeats: int = 500

    def __post_init__(self) -> None:
        for field in fields(self):
            check_count(field.name, getattr(self, field.name))

    def check(self, name: str, reached: int, what: str) -> None:
        """`what` has a place for the limit."""
        if reached > (limit := getattr(self, name)):
            raise ValueError(f"{what.format(limit)}. If that is meant, raise {name}=... above {limit}.")
