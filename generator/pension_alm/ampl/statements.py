"""The statements of a model, and the order in which AMPL must get them.

Nothing here parses a statement, so it works on models that the built-in translator refuses.
"""

import re
from collections.abc import Iterator

from pension_alm.translator.parsing.outline import Outline, outline
from pension_alm.translator.parsing.scanning import bare_command_end, skip_blank

OUTPUT = {"display", "print", "printf", "expand", "show"}
_COMMANDS = {"let", "fix", "unfix", "drop", "restore", "objective", "update", "reset", "problem"}
_COMMANDS |= {"for", "if", "repeat", "read", "redeclare", "delete", "purge"}
_DATA = {"set", "param", "var"}


def statements(text: str) -> Iterator[tuple[Outline, bool]]:
    """Each statement, and whether it belongs to a data section."""
    start, in_data = 0, False
    while (start := skip_blank(text, start)) < len(text):
        found = outline(text, start)
        opens = found.word == "data" and bare_command_end(text, start) is not None
        in_data = opens or (in_data and found.word in _DATA)
        yield found, in_data
        if found.word == "end":
            return
        start = found.end


def is_script(text: str) -> bool:
    """Whether the model solves inside a loop or branch, or acts on what it has solved."""
    solved = False
    for statement, _ in statements(text):
        words = {leaf.word for leaf in statement.leaves()}
        if statement.word == "solve" and bare_command_end(text, statement.start):
            solved = True
        elif words & {"solve", "repeat"} or (solved and words & _COMMANDS):
            return True
    return False


def staged(text: str) -> tuple[str, str]:
    """What to read before the data files, and the commands to run after them.

    Both keep every line where it was. `solve` and the printing commands are left out, as the
    caller solves. A script is left whole, to run as it is written.
    """
    if is_script(text):
        return text, ""
    before, after, copied, commands = [], [], 0, False
    for statement, in_data in statements(text):
        words = {leaf.word for leaf in statement.leaves()}
        idle = words <= {*OUTPUT, "solve"}
        commands |= statement.word in _COMMANDS and not idle
        late = commands and (in_data or statement.word in _COMMANDS)
        gap, own = text[copied : statement.start], text[statement.start : statement.end]
        before += [gap, blank(own) if idle or late else own]
        # `model;` ends a data section, in whichever part that went.
        kept = (late and not idle) or (commands and statement.word == "model")
        after += [blank(gap), own if kept else blank(own)]
        copied = statement.end
    return "".join(before) + text[copied:], "".join(after) if commands else ""


def blank(text: str) -> str:
    """Spaces in place of all but the line ends."""
    return re.sub(r"[^\r\n]", " ", text)
