"""CHARMM's CORREL language. This package parses commands and calls the library; it holds no formulas."""

from ._errors import ScriptError
from ._run import ScriptResult, run_script

__all__ = ["ScriptError", "ScriptResult", "run_script"]
