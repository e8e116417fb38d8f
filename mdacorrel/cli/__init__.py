"""The command line. Each command is a module with `add_arguments(parser)` and `execute(args)`.

A command's docstring is its help: a summary, then an example. So that help comes at once, the commands import
the library only when they run. What they share is in the private modules: `Simulation` gives the atoms and
makes the pass, `Outputs` takes the results, and the `Report` behind it knows -tu and --json.
"""

import argparse
import gc
import importlib
import io
import signal
import sys
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, NoReturn

from .. import _compiled
from .._support.assumptions import ledger
from .._support.messages import CorrelWarning, reworded
from .._support.progress import erase_waiting, showing_progress, waiting
from .._version import __version__
from ._console import Printer, any_encoding
from ._flags import add_manners
from ._inputs import shows_progress
from ._report import Report
from ._times import to_ps
from ._wording import Wording

__all__ = ["main"]

_SUBJECTS = {
    "to begin with": ("demo", "groups"),
    "series and correlation functions": ("series", "acf", "dihedrals", "convert", "run"),
    "diffusion and transport": ("msd", "velacc", "viscosity", "thermal", "vanhove", "scattering"),
    "rotation, order and NMR": ("rotacf", "tumbling", "nmr", "ired", "order"),
    "charges and spectra": ("conductivity", "dielectric", "dipoles", "dos", "spectrum"),
    "lifetimes": ("hbond", "contacts", "states"),
    "states and modes": ("cluster", "fca"),
}
_COMMANDS = tuple(name for names in _SUBJECTS.values() for name in names)
_MISTAKES = (ValueError, TypeError, LookupError, OSError, MemoryError, ImportError, RuntimeError)
_EXAMPLE = """examples:
  mdacorrel demo
  mdacorrel msd -s md.tpr -f md.xtc -g SOL -mol --plot
  mdacorrel msd --help"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")

    def _get_option_tuples(self, option_string: str) -> list[Any]:
        return []  # or a flag of GROMACS that we lack, such as -fitfn, would be read as -f itfn


def _parser() -> tuple[_Parser, dict[str, _Parser]]:
    parser = _Parser(prog="mdacorrel", usage="mdacorrel COMMAND [flags]", epilog=_EXAMPLE)
    parser.add_argument(
        "--version", action="version", version=f"mdacorrel {__version__} ({_compiled.status()})"
    )
    commands = parser.add_subparsers(
        dest="command", prog="mdacorrel", metavar="COMMAND", help=argparse.SUPPRESS
    )
    lines = ["Time series, correlation functions, spectra and transport coefficients from MD."]
    for subject, names in _SUBJECTS.items():
        lines += ["", f"{subject}:"]
        for name in names:
            module = importlib.import_module(f".{name}", __name__)
            summary, _, rest = (module.__doc__ or "").partition("\n")
            command = commands.add_parser(name, description=summary, epilog=rest.strip("\n"))
            module.add_arguments(command)
            add_manners(command)
            command.set_defaults(execute=module.execute)
            lines += textwrap.wrap(summary, 80, initial_indent=f"  {name:14}", subsequent_indent=" " * 16)
    parser.description = "\n".join(lines)
    return parser, commands.choices


@contextmanager
def _plain_speech(report: Report) -> Iterator[None]:
    """Show our own warnings, each once and on one line, and have a batch system's SIGTERM clean up."""

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, CorrelWarning):
            erase_waiting()
            report.warn(message)

    in_main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number)) if in_main else None
    hook, sys.unraisablehook = (
        sys.unraisablehook,
        lambda _: None,
    )  # a reader that failed to open fails to close
    try:
        with warnings.catch_warnings(), reworded(report.wording):
            warnings.resetwarnings()
            warnings.simplefilter("always", CorrelWarning)
            warnings.showwarning = show
            yield
    finally:
        sys.unraisablehook = hook
        if in_main:
            signal.signal(signal.SIGTERM, handler)


def _execute(args: argparse.Namespace, command: _Parser) -> tuple[int, str | None]:
    """The exit status, and what went wrong."""
    try:
        with showing_progress(shows_progress(args)), waiting("working"):
            to_ps(args, command)
            args.execute(args)
            if hasattr(args, "outputs"):
                args.outputs.write_numbers()
    except KeyboardInterrupt:
        return 130, "interrupted"
    except BrokenPipeError:
        return 141, None
    except _MISTAKES as error:
        if args.traceback:
            raise
        return 1, args.report.wording(error)
    return 0, None


@any_encoding()
def main(argv: Sequence[str] | None = None) -> int:
    """Carry out a command line, by default that of this process, and return the exit status."""
    words = sys.argv[1:] if argv is None else [str(word) for word in argv]
    parser, commands = _parser()
    if not words or words[0] not in commands:
        parser.parse_args(words)
        parser.print_help()
        return 2
    command = commands[words[0]]
    args = command.parse_intermixed_args(words[1:])
    args.words = words
    args.report = Report(args, Wording(command, commands.values(), words, args.tu))
    text, printer = io.StringIO(), Printer(sys.stdout)
    with (
        _plain_speech(args.report),
        ledger(getattr(args, "strict", False)) as assumed,
        redirect_stdout(text if args.json else printer),
    ):
        status, error = _execute(args, command)
    if error is not None:
        print(f"mdacorrel {words[0]}: {'error: ' * (status == 1)}{error}", file=sys.stderr)
    if args.json:
        printer.write(args.report.as_json(assumed, text.getvalue(), error) + "\n")
    printer.flush()
    return status or 141 * printer.broken


def _process() -> int:
    """`main` as a process of its own, which need not search MDAnalysis' and SciPy's modules for garbage."""
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()
