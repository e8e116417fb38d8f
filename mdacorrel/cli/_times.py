"""GROMACS' -tu and -dt. The library works in ps, so times are converted on their way in and out."""

import argparse
import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

from .._support.conversion import factor, for_time
from .._support.messages import check_count

_SLACK = 1e-3  # of a step


def to_ps(args: argparse.Namespace, command: argparse.ArgumentParser) -> None:
    """Convert each flag that was given and whose value is called PS."""
    if args.tu == "ps":
        return
    if getattr(args, "units", None) == "lj":
        raise ValueError("-tu does not go with reduced units, whose times are in τ. Leave it out.")

    def converted(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(converted, value))
        return float(f"{value * factor(args.tu, 'ps'):.15g}") if isinstance(value, float) else value

    for action in command._actions:
        if action.metavar == "PS" and (value := getattr(args, action.dest)) is not action.default:
            setattr(args, action.dest, converted(value))


def frame_options(args: argparse.Namespace, times: Callable[[], Any]) -> dict[str, Any]:
    """`begin`, `end` and `step` for -b, -e, --step and -dt. The last needs the file's first two `times`.

    As in gmx, -dt takes the frames that are a multiple of it after the file's first, whatever -b is.
    """
    step = None if args.step is None else check_count("--step", args.step)
    options = {"begin": args.begin, "end": args.end, "step": step}
    if not args.stride:  # 0 is gmx's way to ask for every frame
        return options
    if step is not None:
        raise ValueError("-dt and --step both say which frames to use. Give one of them.")
    if not 0 < args.stride < math.inf:
        raise ValueError("-dt takes the time between the frames to use, as in -dt 10.")
    stride, found = args.stride, times()
    first, spacing = float(found[0]), float(found[1] - found[0]) if len(found) > 1 else stride
    step = round(stride / spacing) if spacing > 0 else 0
    if step < 1 or abs(stride / spacing - step) > _SLACK * step:
        raise ValueError(
            f"-dt asks for a frame every {stride:g} ps, but the frames are {spacing:g} ps apart. Give a "
            "multiple of that, or --step. To replace the file's clock, use --dt."
        )
    if args.begin is not None:
        options["begin"] = first + stride * max(
            math.ceil((args.begin - first - _SLACK * spacing) / stride), 0
        )
    return options | {"step": step}


def check_stride(args: argparse.Namespace, times: Any) -> None:
    """Refuse frames that turn out not to be -dt apart."""
    if args.stride and (abs(times[1:] - times[:-1] - args.stride) > 0.1 * args.stride).any():
        raise ValueError("-dt needs evenly spaced frames, and these are not. Use --step.")


def in_time_unit(result: Any, unit: str) -> Any:
    """A result with its axis of time, and each time and rate in it, in this unit."""
    from ..relaxation import Estimate
    from ..results import ByMember, Result
    from ..timeseries import TimeSeries
    from ..timeseries._interface import with_time_unit

    if unit == "ps":
        return result
    if isinstance(result, Estimate):
        return result.to(new) if (new := for_time(result.unit, unit)) else result
    if isinstance(result, TimeSeries):
        if result.time_unit == "τ":
            raise ValueError("-tu does not go with reduced units, whose times are in τ. Leave it out.")
        return with_time_unit(result, unit) if result.time_unit == "ps" else result
    if isinstance(result, ByMember):
        return ByMember([in_time_unit(each, unit) for each in result])
    if isinstance(result, Mapping):
        return type(result)({name: in_time_unit(each, unit) for name, each in result.items()})  # type: ignore[call-arg]
    if isinstance(result, Result) and dataclasses.is_dataclass(result):
        parts = {
            field.name: getattr(result, field.name) for field in dataclasses.fields(result) if field.init
        }
        changed = {name: in_time_unit(x, unit) for name, x in parts.items() if not name.startswith("_")}
        return dataclasses.replace(result, **changed)
    return result
