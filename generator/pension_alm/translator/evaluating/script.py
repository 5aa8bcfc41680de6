"""Running the commands that set a model up. Like expressions, they run on many rows at once."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pension_alm.translator.errors import fault
from pension_alm.translator.evaluating.domain import Domain
from pension_alm.translator.evaluating.evaluation import Evaluation
from pension_alm.translator.evaluating.frame import ONCE, Frame
from pension_alm.translator.evaluating.given import Given, assigned, gather
from pension_alm.translator.evaluating.members import Columns
from pension_alm.translator.limits import MAX_PASSES
from pension_alm.translator.parsing import syntax
from pension_alm.translator.parsing.commands import build_commands
from pension_alm.translator.parsing.data import Data
from pension_alm.translator.parsing.expressions import Builder
from pension_alm.translator.parsing.model import Model
from pension_alm.translator.parsing.syntax import Branch, Change, Command, Loop


def set_up(model: Model, data: Sequence[Data]) -> Evaluation:
    """A model with its data, once the commands of the data files and then its own have run."""
    evaluation = Evaluation(model, data)
    script = _Script(evaluation)
    for step in (step for source in data for step in source.script):
        if isinstance(step, Data):
            script.run([step])
        else:  # A data file's command can be parsed only now that its model is known.
            document, statement = step
            builder = Builder(document, model.declarations, command=True)
            script.run(build_commands(statement, builder))
    script.run(model.script)
    evaluation.settle()
    return evaluation


class _Script:
    """Applies commands and later data sections to an evaluation, in order."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation, self.model = evaluation, evaluation.model
        self._updatable: set[str] = set()
        self._passes = 0

    def run(self, steps: Iterable[Command | Data], frame: Frame = ONCE) -> None:
        """Run each step for all rows of the frame, which holds the dummies of enclosing loops."""
        for step in steps if frame.size else ():
            if isinstance(step, Data):
                self._read(step)
            elif isinstance(step, Loop):
                self._loop(step, self.evaluation.expand(step.indexing, frame)[0])
            elif isinstance(step, Branch):
                passed = self.evaluation.truth(step.test, frame)
                self.run(step.then, frame.take(np.flatnonzero(passed)))
                self.run(step.otherwise, frame.take(np.flatnonzero(~passed)))
            else:
                rows = self.evaluation.expand(step.indexing, frame)[0] if step.indexing else frame
                if rows.size:
                    self._change(step, rows)

    def _read(self, data: Data) -> None:
        for name, parts in gather(self.model, [data], self.evaluation.symbols).items():
            for given in parts:
                self.evaluation.give(given.replacing() if name in self._updatable else given)

    def _loop(self, loop: Loop, rows: Frame) -> None:
        if self._is_parallel(loop):
            self.run(loop.body, rows)
            return
        self._passes += rows.size
        if self._passes > MAX_PASSES:
            raise fault(
                loop.at,
                f"Loops that read what they change may make {MAX_PASSES:,} passes in all. "
                "Use an indexed 'let', or a recursive parameter.",
            )
        for row in np.arange(rows.size)[:, None]:
            self.run(loop.body, rows.take(row))

    def _is_parallel(self, loop: Loop) -> bool:
        """Whether all passes of a loop can run at once.

        They can if no command changes what the loop reads, or what another of its commands changes.
        """
        changes = list(_changes(loop.body))
        read = {name for step in loop.body for name in step.names}
        for change in changes:
            others = {other.name for other in changes if other is not change}
            if self.model.dependents(change.name) & (read | others):
                return False
        return True

    def _change(self, change: Change, frame: Frame) -> None:
        evaluation, name, word = self.evaluation, change.name, change.word
        if word == "update":
            self._updatable.add(name)
            return
        if word == "reset":
            evaluation.reset(name)
            return
        keys = tuple(evaluation.value(part, frame) for part in change.subscripts)
        if word != "let":
            marks = np.full(frame.size, float(word in ("fix", "drop")))
            evaluation.marks.setdefault(name, []).append(assigned(name, keys, marks, change.at))
        declaration = self.model.declarations[name]
        if isinstance(declaration, syntax.SetDeclaration):
            self._assign_sets(change, keys, frame, declaration.dimen)
        elif change.value or word == "fix":
            if declaration.dummies and not keys:
                members = Domain(evaluation, declaration).members
                keys, frame = members.columns, frame.take(np.full(members.size, frame.size - 1))
            if change.value:
                values = evaluation.value(change.value, frame)
            else:
                current = evaluation.named_parameter(name)
                entries = current.domain.admit(keys, frame.size, lambda row: change.at, True)
                values = current.at(entries)
            evaluation.give(assigned(name, keys, values, change.at))

    def _assign_sets(self, change: Change, keys: Columns, frame: Frame, dimen: int) -> None:
        assert change.value is not None
        owners, columns = self.evaluation.family(change.value, frame).spread(change.at)
        columns = columns if len(owners) else (np.zeros(0),) * dimen
        ends = owners.searchsorted(np.arange(frame.size + 1))
        for row in range(frame.size):
            members = tuple(column[ends[row] : ends[row + 1]] for column in columns)
            subscripts = np.array([key[row] for key in keys])
            self.evaluation.give(Given(change.name, members, subscripts, at=change.at).replacing())


def _changes(commands: Iterable[Command]) -> Iterator[Change]:
    for command in commands:
        if isinstance(command, Loop):
            yield from _changes(command.body)
        elif isinstance(command, Branch):
            yield from _changes((*command.then, *command.otherwise))
        else:
            yield command
