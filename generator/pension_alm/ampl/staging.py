"""The order in which AMPL must get a model's declarations, its data and its commands."""

import re

from pension_alm.translator.scanner import statements
from pension_alm.translator.scanner.cutting import CHANGE_WORDS, OUTPUT_WORDS

_COMMANDS = {*CHANGE_WORDS, "update", "reset", "problem"}
_COMMANDS |= {"for", "if", "repeat", "read", "redeclare", "delete", "purge"}


def is_script(text: str) -> bool:
    """Whether the model is a script: it solves in a loop or a branch, or acts after a solve."""
    solved = False
    for statement in statements(text):
        words = {leaf.word for leaf in statement.leaves()}
        if statement.word == "solve" and statement.bare:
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
    before, after, copied, has_commands = [], [], 0, False
    for statement in statements(text):
        words = {leaf.word for leaf in statement.leaves()}
        left_out = words <= {*OUTPUT_WORDS, "solve"}
        # From the first command on, commands and data sections must wait for the data files.
        has_commands |= statement.word in _COMMANDS and not left_out
        after_data = has_commands and (statement.in_data or statement.word in _COMMANDS)
        gap, own = text[copied : statement.start], statement.written
        before += [gap, blank(own) if left_out or after_data else own]
        # `model;` ends a data section, in whichever part that went.
        kept = (after_data and not left_out) or (has_commands and statement.word == "model")
        after += [blank(gap), own if kept else blank(own)]
        copied = statement.end
    return "".join(before) + text[copied:], "".join(after) if has_commands else ""


def blank(text: str) -> str:
    """Spaces in place of all but the line ends."""
    return re.sub(r"[^\r\n]", " ", text)
