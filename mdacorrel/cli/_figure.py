"""The picture that --plot asks for."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from ._times import in_time_unit

_MOST_ACROSS = 3


def _draw(result: Any, ax: Any, unit: str, **style: Any) -> None:
    from ..timeseries import TimeSeries

    shown = in_time_unit(result, unit)
    takes_unit = not isinstance(shown, TimeSeries) and "time_unit" in inspect.signature(shown.plot).parameters
    shown.plot(ax=ax, **style, **({"time_unit": unit} if takes_unit and unit != "ps" else {}))


def _share_axes(results: Sequence[Any]) -> bool:
    """Whether these are single curves of one kind."""
    from ..timeseries import TimeSeries

    single = all(isinstance(each, TimeSeries) and each.values[0].size == 1 for each in results)
    return single and len(results) > 1 and len({(each.unit, each.time_unit) for each in results}) == 1


def figure_of(panels: Sequence[Mapping[str | None, Any]], unit: str, warnings: Sequence[str]) -> Any:
    """Each panel is a result for each selection. Single curves share their axes; the rest get their own.

    Those of the command's `warnings` that no panel shows stand under the last row.
    """
    from matplotlib.figure import Figure

    from ..plotting._curves import plain
    from ..plotting._notes import add_notes, notes_in

    cells: list[Mapping[str | None, Any]] = []
    for panel in panels:
        cells += [panel] if _share_axes(list(panel.values())) else [{name: x} for name, x in panel.items()]
    across = min(len(cells), _MOST_ACROSS if len(cells) != 4 else 2)
    down = -(-len(cells) // across)
    figure = Figure(figsize=(5.6 * across, 4.2 * down), layout="constrained")
    axes = [figure.add_subplot(down, across, at + 1) for at in range(len(cells))]
    for ax, cell in zip(axes, cells, strict=True):
        for name, result in cell.items():
            _draw(result, ax, unit, **({"label": plain(str(name))} if len(cell) > 1 else {}))
        if len(cell) > 1:
            ax.legend()
        elif name is not None:
            ax.set_title(f"{plain(name)}\n{ax.get_title()}".strip(), fontsize="medium")
    shown = [note.partition(": ")[2] for note in notes_in(figure)]
    left = [f"warning: {text}" for text in warnings if not any(note in text for note in shown)]
    add_notes(axes[(down - 1) * across], left)
    return figure
