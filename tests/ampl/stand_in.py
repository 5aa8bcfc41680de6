"""A stand-in for the AMPL process behind amplpy. It solves nothing: a test says what it answers.

    ampl = StandIn(variables={"x": Entity({(): 2.0})}, objectives=[Objective(2.0)])
    install(monkeypatch, ampl)

Handlers, exceptions and data frames are amplpy's own, and every call must fit the signature of
amplpy's real method.
"""

import inspect
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import NonCallableMock

import amplpy
import numpy as np

from pension_alm.ampl import session
from pension_alm.conic import unsupervised
from pension_alm.engines import ampl_engine

VERSION = "AMPL Version 20250101 (stand-in)"


def held_to(real, fake):
    """`fake`, specced by the class `real`.

    `create_autospec` does not see that a Cython function takes `self`, so this binds the
    signatures itself.
    """

    def checked(name):
        signature = inspect.signature(getattr(real, name))

        def call(*arguments, **keywords):
            signature.bind(None, *arguments, **keywords)
            return getattr(fake, name)(*arguments, **keywords)

        return call

    def missing(*_, **__):
        raise NotImplementedError("amplpy has this method, but the stand-in does not")

    mock = NonCallableMock(spec_set=real)
    for name in dir(real):
        if not name.startswith("_") and callable(getattr(real, name)):
            setattr(mock, name, checked(name) if hasattr(fake, name) else missing)
    return mock


@dataclass
class Entity:
    """A variable or constraint. `levels` maps subscript tuples to values or bodies."""

    levels: dict
    lb: float = -math.inf
    ub: float = math.inf
    dual: object = 0.0
    """One for all, or one for each."""
    astatus: str = "in"
    declaration: str = ""
    logical: bool = False
    arity: int = 1
    """Used only when there are no instances."""

    @classmethod
    def of(cls, indexed, **suffixes):
        """From a `pension_alm.base.arrays.Indexed`."""
        levels = {indexed.key(i): float(value) for i, value in enumerate(indexed.values)}
        return cls(levels, arity=len(indexed.index), **suffixes)

    def indexarity(self):
        return len(next(iter(self.levels))) if self.levels else self.arity

    def num_instances(self):
        return len(self.levels)

    def is_logical(self):
        return self.logical

    def to_string(self):
        return self.declaration

    def get_values(self, suffixes):
        if self.logical:
            raise RuntimeError("Bad suffix .body for a logical constraint")
        frame = amplpy.DataFrame([f"index{i}" for i in range(self.indexarity())], suffixes)
        duals = np.broadcast_to(self.dual, len(self.levels)).tolist()
        for (key, level), dual in zip(self.levels.items(), duals, strict=True):
            own = {"val": level, "body": level, "dual": dual}
            frame._add_row(*key, *(own[it] if it in own else getattr(self, it) for it in suffixes))
        return frame


@dataclass
class Objective:
    value: float
    astatus: str = "in"


@dataclass
class Complaint:
    """What AMPL hands to the error handler."""

    message: str
    line: int = -1
    source: str | None = None
    """By default the file being read."""
    warning: bool = False


@dataclass
class StandIn:
    """`says` maps a method's name to what happens in it: output, Complaints and exceptions."""

    code: int = 0
    message: str = "stand-in: optimal solution"
    exitcode: int = 0
    variables: dict = field(default_factory=dict)
    constraints: dict = field(default_factory=dict)
    objectives: list = field(default_factory=list)
    says: dict = field(default_factory=dict)
    on_solve: Callable | None = None
    """Called with the stand-in, which it may fill from `files`."""

    # What the driver did.
    files: list = field(default_factory=list)
    texts: list = field(default_factory=list)
    options: dict = field(default_factory=dict)
    folder: str = ""
    solves: int = 0
    closed: bool = False

    def start(self):
        for event in self.says.get("start", ()):
            print("* Please make sure that the AMPL directory is in the path *", file=sys.stderr)
            raise event
        self.closed = False
        return held_to(_AMPL, self)

    def close(self):
        self.closed = True
        self._say("close")

    def set_output_handler(self, output_handler):
        assert isinstance(output_handler, amplpy.OutputHandler)
        self._output = output_handler

    def set_error_handler(self, error_handler):
        assert isinstance(error_handler, amplpy.ErrorHandler)
        self._errors = error_handler

    def cd(self, path):
        self.folder = path.encode().decode()  # as in amplpy, a Path has no encode

    def set_option(self, name, value):
        if not isinstance(value, bool | int | float | str):
            raise TypeError
        self.options[name] = value

    def get_option(self, name):
        return {**self.options, "version": f"{VERSION}\nLicensed to somebody.\n"}.get(name)

    def read(self, filename):
        self._read("read", Path(filename))

    def read_data(self, filename):
        self._read("read_data", Path(filename))

    def solve(self):
        self.solves += 1
        if self.on_solve:
            self.on_solve(self)
        self._say("solve")
        if self.code != -1:
            self._output.output(amplpy.Kind.SOLVE, self.message + "\n")

    def get_value(self, scalar_expression):
        self._say("get_value")
        values = {
            "solve_result_num": self.code,
            "solve_message": self.message,
            "solve_exitcode": self.exitcode,
            "_nobjs": len(self.objectives),
        }
        for number, objective in enumerate(self.objectives, 1):
            values[f"_obj[{number}]"] = objective.value
            values[f"_obj[{number}].astatus"] = objective.astatus
        return values[scalar_expression]

    def get_variables(self):
        return ((name, held_to(amplpy.Variable, it)) for name, it in self.variables.items())

    def get_constraints(self):
        return ((name, held_to(amplpy.Constraint, it)) for name, it in self.constraints.items())

    def _read(self, method, path):
        self.files.append(path)
        self.texts.append(path.read_bytes())
        self._say(method, str(path))

    def _say(self, method, source="-"):
        for event in self.says.get(method, ()):
            if isinstance(event, BaseException):
                raise event
            if isinstance(event, str):
                self._output.output(amplpy.Kind.MISC, event)
                continue
            footer = "" if event.warning else amplpy.ampl._SUPPORT_MESSAGE
            error = amplpy.AMPLException(
                event.source or source, event.line, event.line, event.message + footer
            )
            (self._errors.warning if event.warning else self._errors.error)(error)


_AMPL = amplpy.AMPL


def install(monkeypatch, stand_in, *, forked=False):
    """Make `amplpy.AMPL()` start `stand_in`, and return it.

    The engine runs the driver in a child process, where the stand-in's records are lost. Unless
    `forked`, it is made to run it in this one.
    """
    monkeypatch.setattr(session, "_may_be_installed", lambda: True)
    monkeypatch.setattr(amplpy, "AMPL", stand_in.start)
    if not forked:
        monkeypatch.setattr(ampl_engine, "supervised", unsupervised)
    return stand_in
