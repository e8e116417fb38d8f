"""The command line. Each command is a module with `add_arguments(parser)` and `execute(args)`.

A command's docstring is its help: a summary, then an example. So that help comes at once, the commands import
the library only when they run.
"""

import argparse
import gc
import importlib
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from .. import _compiled
from .._support.assumptions import ledger
from .._support.messages import CorrelWarning
from .._support.progress import showing_progress
from .._version import __version__
from ._console import any_encoding
from ._inputs import shows_progress

__all__ = ["main"]

_COMMANDS = (
    *("demo", "run", "series", "acf", "rotacf", "velacc", "dihedrals", "dipoles", "msd", "viscosity"),
    *("hbond", "contacts", "states", "vanhove", "scattering", "spectrum", "cluster", "fca", "convert"),
    *("tumbling", "ired", "nmr"),
)
_MISTAKES = (ValueError, TypeError, LookupError, OSError, MemoryError, ImportError, RuntimeError)
_EXAMPLE = """examples:
  mdacorrel demo
  mdacorrel msd -s md.tpr -f md.xtc --select "name OW" --plot
  mdacorrel msd --help"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")

    def _get_option_tuples(self, option_string: str) -> list[Any]:
        return []  # or a flag of GROMACS that we lack, such as -fitfn, would be read as -f itfn


def _parser() -> tuple[_Parser, dict[str, _Parser]]:
    parser = _Parser(
        prog="mdacorrel",
        description="Time series, correlation functions, spectra and transport coefficients from MD.",
        epilog=_EXAMPLE,
    )
    parser.add_argument(
        "--version", action="version", version=f"mdacorrel {__version__} ({_compiled.status()})"
    )
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name in _COMMANDS:
        module = importlib.import_module(f".{name}", __name__)
        summary, _, rest = (module.__doc__ or "").partition("\n")
        command = commands.add_parser(name, help=summary, description=summary, epilog=rest.strip("\n"))
        module.add_arguments(command)
        command.add_argument("--traceback", action="store_true", help="show where an error arose")
        command.set_defaults(execute=module.execute)
    return parser, commands.choices


def _in_flags(message: object, command: _Parser) -> str:
    """The library's message on one line, with each keyword that it names turned into the command's flag."""
    flags = {action.dest: action.option_strings[-1] for action in command._actions if action.option_strings}

    def flag(found: re.Match[str]) -> str:
        if found["name"] not in flags or found["value"] == "False":
            return found[0]
        value = "" if found["value"] in ("True", "...", None) else f" {found['value']}"
        return flags[found["name"]] + value

    keyword = r"""(?P<run>run\()?\b(?P<name>\w+)=(?P<value>\.\.\.|"[^"]*"|'[^']*'|[\w.+-]*\w)?(?(run)\))"""
    return re.sub(keyword, flag, " ".join(str(message).split()))


@contextmanager
def _plain_speech(command: _Parser) -> Iterator[None]:
    """Show our own warnings, each once and on one line, and have a batch system's SIGTERM clean up."""
    shown: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, CorrelWarning) and str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {_in_flags(message, command)}", file=sys.stderr)

    in_main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number)) if in_main else None
    hook, sys.unraisablehook = (
        sys.unraisablehook,
        lambda _: None,
    )  # a reader that failed to open fails to close
    try:
        with warnings.catch_warnings():
            warnings.resetwarnings()
            warnings.simplefilter("always", CorrelWarning)
            warnings.showwarning = show
            yield
    finally:
        sys.unraisablehook = hook
        if in_main:
            signal.signal(signal.SIGTERM, handler)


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
    with _plain_speech(command), showing_progress(shows_progress(args)):
        try:
            with ledger(getattr(args, "strict", False)):
                args.execute(args)
        except KeyboardInterrupt:
            print(f"mdacorrel {words[0]}: interrupted", file=sys.stderr)
            return 130
        except BrokenPipeError:
            return 141
        except _MISTAKES as error:
            if args.traceback:
                raise
            message = _in_flags(error, command)
            print(f"mdacorrel {words[0]}: error: {message}", file=sys.stderr)
            return 1
    return 0


def _process() -> int:
    """`main` as a process of its own, which need not search MDAnalysis' and SciPy's modules for garbage."""
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()
