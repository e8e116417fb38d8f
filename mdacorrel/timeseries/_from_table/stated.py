"""What a file says beside its columns, such as the volume. It is kept in the history, and travels with it."""

from collections.abc import Iterable

_MARK = "stated: "


def statement(fact: str, value: float | str, unit: str = "") -> str:
    """The line of a history for a fact."""
    return f"{_MARK}{fact} = {value if isinstance(value, str) else format(value, '.10g')} {unit}".rstrip()


def stated(history: Iterable[str], fact: str) -> tuple[str, str] | None:
    """The value, as text, and the unit that a history last gives for a fact."""
    start = f"{_MARK}{fact} = "
    found = [line.removeprefix(start).partition(" ")[::2] for line in history if line.startswith(start)]
    return found[-1] if found else None
