"""One AMPL process: starting it, hearing what it says, and turning its complaints into errors."""

import io
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from pension_alm.base.errors import EngineUnavailableError, InputError
from pension_alm.base.threads import PROCESS_SETTINGS

_INSTALL = "Install AMPL and a solver with: python -m amplpy.modules install coin scip"
_ACTIVATE = "Activate a licence with: python -m amplpy.modules activate LICENCE-UUID"
_BUILTIN = "Or use --engine builtin, which needs neither AMPL nor a licence."

_LICENCE_REFUSALS = {
    "Sorry, a demo license": "the problem is too large for AMPL's demo licence",
    "License not valid": "AMPL's licence is not valid",
    "Short term lease expired": "the lease on AMPL's licence has expired",
    "No ampl license for this machine": "AMPL has no licence for this machine",
}
_MISSING_SOLVER = re.compile(r'Cannot (?:invoke (.+?): no such program|find "(.+?)")', re.I)
_MODULE_OF_SOLVER = dict.fromkeys(("ipopt", "bonmin", "couenne"), "coin")
_PRESOLVE = re.compile(r"^\s*presolve\b|\$presolve_|by presolve|presolve messages?", re.M)
_SUPPORT_FOOTER = "For support/feedback go to"

# amplpy maps the error codes of its C library onto these, and onto its own AMPLException.
_LIBRARY_ERRORS = (RuntimeError, SystemError, OSError, TypeError, KeyError, ValueError)


class Session:
    """A running AMPL whose output is collected instead of printed."""

    def __init__(self, amplpy: ModuleType, ampl: Any) -> None:
        self.ampl = ampl
        self._errors = (amplpy.AMPLException, *_LIBRARY_ERRORS)
        self._output: list[str] = []
        self._complaints: list[str] = []
        ampl.set_output_handler(
            _handler(amplpy.OutputHandler, output=lambda _, text: self._output.append(text))
        )
        # AMPL files an undefined name under warnings, so they count as much as errors do.
        ampl.set_error_handler(
            _handler(amplpy.ErrorHandler, error=self._complain, warning=self._complain)
        )

    @property
    def log(self) -> str:
        """All that AMPL and the solver have said."""
        return "".join(self._output)

    @property
    def version(self) -> str:
        """The first line of AMPL's banner. The others name the licensee."""
        return str(self.ampl.get_option("version")).strip().partition("\n")[0]

    def run(self, command: Callable[..., object], *arguments: str) -> tuple[str, list[str]]:
        """Call a method of `ampl`. Returns all it said, and the complaints not from presolve."""
        start = len(self._output)
        self._complaints.clear()
        try:
            command(*arguments)
        except self._errors as error:
            self._complain(error)
        said = "".join(self._output[start:])
        if refusal := _refusal(said):
            raise refusal
        return said, [
            text
            for text in self._complaints
            if not _PRESOLVE.search(text) and "Caution:" not in text
        ]

    def _complain(self, error: Exception) -> None:
        text = _describe(error)
        self._complaints.append(text)
        self._output.append(text + "\n")


def rejection(complaints: list[str]) -> InputError:
    """The error for files that AMPL does not accept. Later complaints often echo the first."""
    return InputError("AMPL rejected the model or its data.\n" + "\n".join(complaints[:3]))


@contextmanager
def start() -> Iterator[Session]:
    """Start AMPL, and close the process whatever happens."""
    amplpy = load_amplpy()
    try:
        # amplpy prints a banner when the start fails.
        with PROCESS_SETTINGS, redirect_stderr(io.StringIO()):
            ampl = amplpy.AMPL()
    except _LIBRARY_ERRORS as error:
        raise _refusal(str(error)) or _unavailable(
            "AMPL could not be started", str(error), _INSTALL, _ACTIVATE
        ) from error
    try:
        yield Session(amplpy, ampl)
    except (amplpy.AMPLException, *_LIBRARY_ERRORS) as error:
        raise _refusal(str(error)) or _unavailable(
            "AMPL did not answer a query", _describe(error)
        ) from error
    finally:
        with suppress(*_LIBRARY_ERRORS):  # the process may be gone already
            ampl.close()


def load_amplpy() -> ModuleType:
    """Import amplpy, which takes half a second, unless it is plain that AMPL is absent."""
    if not _may_be_installed():
        raise _unavailable("AMPL is not installed", _INSTALL, _ACTIVATE)
    try:
        return import_module("amplpy")
    except (ImportError, OSError) as error:
        raise _unavailable(
            "amplpy cannot be imported", str(error), "Install it with: pip install amplpy"
        ) from error


def _may_be_installed() -> bool:
    """Whether AMPL is where amplpy looks: among its modules, on the PATH or in this folder."""
    folders = os.pathsep.join([os.curdir, os.environ.get("PATH", "")])
    return find_spec("ampl_module_base") is not None or any(
        shutil.which(program, path=folders) for program in ("x-ampl", "ampl")
    )


def _refusal(text: str) -> EngineUnavailableError | None:
    """The error for a licence that refuses or a solver that is missing, if the text tells so."""
    for sign, reason in _LICENCE_REFUSALS.items():
        if sign.lower() in text.lower():
            return _unavailable(reason, text, _ACTIVATE)
    if missing := _MISSING_SOLVER.search(text):
        solver = missing[1] or missing[2]
        module = _MODULE_OF_SOLVER.get(solver, solver)
        remedy = f"Install it with: python -m amplpy.modules install {module}"
        return _unavailable(f"AMPL cannot find the solver {solver}", remedy)
    return None


def _unavailable(reason: str, *details: str) -> EngineUnavailableError:
    lines = [f"{reason[0].upper()}{reason[1:]}.", *(text.strip() for text in details), _BUILTIN]
    return EngineUnavailableError("\n".join(lines))


def _describe(error: Exception) -> str:
    """A complaint with its file and line, where AMPL gives them."""
    text = str(error)
    if hasattr(error, "get_source_name"):
        located: Any = error
        source, line = located.get_source_name(), located.get_line_number()
        text = located.get_message()
        if source not in ("", "-") and line > 0:
            text = f"{source}, line {line}:\n{text}"
    return text.partition(_SUPPORT_FOOTER)[0].strip()


def _handler(base: type, **methods: Callable[..., None]) -> object:
    """An instance of one of amplpy's handler classes, which exist only once it is imported."""
    return type("Handler", (base,), {name: staticmethod(f) for name, f in methods.items()})()
