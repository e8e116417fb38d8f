"""One OpenMM Context, in this process or in a fresh one. Units are OpenMM's.

OpenMM's Fourier transforms share a pool of threads, which a forked process inherits without the threads: its
Ewald sums then wait for ever. So a forked worker runs this file as a program, and has that do the work. For
this reason it imports nothing from the package.
"""

import os
import pickle
import subprocess
import sys
import weakref
from typing import Any

_IMPORTED_IN = os.getpid()


class Local:
    """Evaluates a System that is given as XML."""

    def __init__(self, xml: str, platform: str, options: dict[str, str]) -> None:
        import openmm

        system, integrator = openmm.XmlSerializer.deserialize(xml), openmm.VerletIntegrator(1.0)
        self._context = openmm.Context(
            system, integrator, openmm.Platform.getPlatformByName(platform), options
        )

    def __call__(self, positions: Any, cell: Any, forces: bool) -> Any:
        """The energy, or the forces. `cell` is None unless the System is periodic."""
        from openmm.unit import md_unit_system

        if cell is not None:
            self._context.setPeriodicBoxVectors(*cell)
        self._context.setPositions(positions)
        self._context.computeVirtualSites()
        state = self._context.getState(getEnergy=not forces, getForces=forces)
        result = state.getForces(asNumpy=True) if forces else state.getPotentialEnergy()
        return result.value_in_unit_system(md_unit_system)


class Remote:
    """The same, in a process of its own that ends with this object."""

    def __init__(self, *arguments: Any) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        weakref.finalize(self, _end, self._process)
        self(*arguments)

    def __call__(self, *arguments: Any) -> Any:
        try:
            _send(arguments, self._process.stdin)
            answer = pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError):
            raise RuntimeError('The process that ran OpenMM died. Try backend="serial".') from None
        if isinstance(answer, Exception):
            raise answer
        return answer


def evaluator(xml: str, platform: str, options: dict[str, str], *, periodic: bool) -> Local | Remote:
    return (Remote if periodic and os.getpid() != _IMPORTED_IN else Local)(xml, platform, options)


def _send(message: Any, stream: Any) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _end(process: Any) -> None:
    process.kill()
    process.communicate()


def _serve() -> None:
    answers, local = os.fdopen(os.dup(1), "wb"), None
    os.dup2(2, 1)  # whatever OpenMM prints must not get among the answers
    questions = os.fdopen(0, "rb")
    while questions.peek(1):
        arguments = pickle.load(questions)
        try:
            local, answer = (Local(*arguments), None) if local is None else (local, local(*arguments))
        except Exception as error:
            answer = error
        _send(answer, answers)


if __name__ == "__main__":
    _serve()
