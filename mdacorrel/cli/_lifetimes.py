"""What the commands for contacts and hydrogen bonds share."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from . import _flags as flags
from ._inputs import Simulation
from ._outputs import Outputs, describe

_NUMBERS = ("mean_count", "lifetime", "correlation_time", "forward_rate", "backward_rate")


def add_intermittency(group: Any) -> None:
    about = "for the survival: overlook absences of up to so many frames (default: 0)"
    group.add_argument("--intermittency", type=int, metavar="N", help=about)


def add_arguments(parser: flags.Parser, atoms: str, output: str) -> Any:
    """Returns the group of the correlation's flags."""
    flags.add_trajectory(parser, atoms)
    add_intermittency(group := flags.add_lag_choice(parser))
    add = flags.add_output(parser, output, "the intermittent function").add_argument
    add("--survival", metavar="FILE", help="write the continuous function too")
    add("-num", "--count", metavar="FILE", help="and the number of pairs in each frame")
    return group


def execute(args: Namespace, make: Callable[..., Any], default: str | None) -> None:
    """`make` takes the `Simulation`, the selected groups and the common keywords, and gives the analysis."""
    outputs, simulation = Outputs(args, args.survival, args.count), Simulation(args)
    options = flags.given(args, "intermittency") | flags.correlation_options(args) | simulation.pbc
    analyses = simulation.run_each(
        lambda *groups: make(simulation, groups, **options), default, together=True
    )
    for analysis in outputs.each(analyses):
        found = analysis.results
        describe(args, found.correlation)
        outputs.write(found.correlation)
        for name in ("survival", "count"):
            if path := getattr(args, name):
                outputs.write(found[name], path)
        outputs.show({name: found[name] for name in _NUMBERS if found.get(name) is not None})
        alive = int((found.survival.values > 0).sum())
        outputs.draw(found.correlation, found.survival[: alive + 1], found.count)
