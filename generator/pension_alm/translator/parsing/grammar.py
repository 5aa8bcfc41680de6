"""The words of a declaration, and its parse by the grammar in ampl.lark."""

import re
import sys
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from lark import Lark, Token, Tree, UnexpectedToken

from pension_alm.base.errors import did_you_mean
from pension_alm.translator.errors import TranslationError, fault, unsupported
from pension_alm.translator.scanner import skip_blank, tokens, word_at
from pension_alm.translator.source import Document, Place

Parse = Tree[Token]

_GRAMMAR = Path(__file__).with_name("ampl.lark")
_CACHE = _GRAMMAR.with_name("__pycache__") / f"ampl.{sys.implementation.cache_tag}.tables"
_OPENING = re.compile(
    r"(?P<SUBJECT_TO>subj(?:ect)?\s+to\b|s\.t\.|node\b(?!\s*[:{]))|(?P<SENSE>(?:min|max)imize\b)"
    r"|(?P<VAR>var\b|arc\b(?!\s*[:{]))|(?:set|param|check)\b"
)
_WORDS_OF_TERMINAL = {
    "ORDER": "ordered circular",
    "RELATION": "< <= = == <> != >= >",
    "OR": "or ||",
    "IMPLIES": "==> <== <==>",
    "AND": "and &&",
    "NOT": "not !",
    "QUANTIFIER": "exists forall",
    "UNION": "union",
    "DIFFERENCE": "diff symdiff",
    "INTER": "inter",
    "CROSS": "cross",
    "SIGN": "+ -",
    "TIMES": "* / div mod",
    "POWER": "^ **",
}
# AMPL lets a model take these words for its own names, and they then lose their meaning.
_REDEFINABLE = {"ordered", "circular", "reversed", "interval", "diff", "symdiff", "inter"} | {
    *("cross", "mod", "and", "or", "not", "set", "param")
}
# The reference manual reserves these, and every word that starts with an underscore (A.1).
RESERVED = {"Current", "IN", "INOUT", "Infinity", "Initial", "LOCAL", "OUT", "all", "binary"} | {
    *("by", "check", "complements", "contains", "default", "dimen", "div", "else", "environ"),
    *("exists", "forall", "if", "in", "integer", "less", "logical", "max", "min", "option"),
    *("setof", "shell_exitcode", "solve_exitcode", "solve_message", "solve_result"),
    *("solve_result_num", "suffix", "sum", "symbolic", "table", "then", "union", "until"),
    *("while", "within"),
}
# The keywords by which a `var` or an `arc` adds itself to an earlier objective or constraint.
_CONTRIBUTIONS = ("obj", "coeff", "cover", "from", "to")
_UNSUPPORTED = {
    "complements": "complementarity constraints",
    "suffix": "suffixes",
}
_MAX_STACK = 2_000  # of the parser's stack; MAX_DEPTH levels of nesting need far less


@cache
def _parser() -> tuple[Lark, dict[str, str]]:
    """The parser, and the terminal of each keyword and sign."""
    # Building the tables takes 15 times as long as loading them. Lark builds them again if the
    # file is stale or damaged. It is a pickle, so it is kept out of the shared temporary folder.
    with suppress(OSError):
        _CACHE.parent.mkdir(exist_ok=True)
    parser = Lark(
        _GRAMMAR.read_text("utf-8"),
        parser="lalr",
        lexer="basic",
        start="declaration",
        keep_all_tokens=True,
        cache=str(_CACHE),
    )
    terminals = {terminal.pattern.value: terminal.name for terminal in parser.terminals}
    terminals |= {
        word: name for name, words in _WORDS_OF_TERMINAL.items() for word in words.split()
    }
    return parser, terminals


def parse_declaration(document: Document, start: int, names: Container[str]) -> tuple[Parse, int]:
    """The declaration at `start`, and the offset after it. `names` are those declared so far."""
    opening = _OPENING.match(document.text, start := skip_blank(document.text, start))
    # `subject to` is optional.
    word, kind = (opening[0], opening.lastgroup) if opening else ("", "SUBJECT_TO")
    first = Token(kind or _parser()[1][word], word, start)
    return _parse(document, _terminals(document.text, first, len(document.text), names))


def parse_fragment(
    document: Document, kind: str, start: int, stop: int, names: Container[str]
) -> Parse:
    """The part of a command that follows its keyword. `kind` is the keyword's terminal."""
    found = list(_terminals(document.text, Token(kind, "", start), stop, names))
    if not found[-1] and stop < len(document.text):
        found[-1] = Token("SEMICOLON", ";", stop)
    return _parse(document, found)[0]


def _parse(document: Document, terminals: Iterable[Token]) -> tuple[Parse, int]:
    state = _parser()[0].parse_interactive("")
    seen: list[Token] = []
    for token in terminals:
        seen.append(token)
        try:
            state.feed_token(token)
        except UnexpectedToken as error:
            raise _syntax_error(document, seen, error.expected) from None
        if len(state.parser_state.state_stack) > _MAX_STACK:
            raise fault(place_of(document, token), "The expression is nested too deeply.")
    last = seen[-1]
    return state.feed_eof(last), place_of(document, last).offset + 1


def place_of(document: Document, part: Parse | Token) -> Place:
    """Where a token or a parse starts."""
    while isinstance(part, Tree):
        part = part.children[0]
    return Place(document, part.start_pos or 0)


def _terminals(text: str, first: Token, stop: int, names: Container[str]) -> Iterator[Token]:
    """The scanner's tokens, each named as a terminal of the grammar.

    They run up to the closing semicolon; or up to `stop`, and then an empty one follows.
    """
    terminals = _parser()[1]
    yield first
    # `own` is the name being declared, which is a name even if it is spelled like a keyword.
    end, own, piecewise = (first.start_pos or 0) + len(first), "", 0
    naming = first.type not in ("CHECK", "CHANGE", "LOOP", "TEST")
    columnwise = first.type == "VAR"
    previous, after_set = "", False  # `after_set`: the last token ended an argument in braces
    leading: list[bool] = []  # for each open brace, whether it starts an argument
    for token in tokens(text, end, stop):
        word, end = token.text, token.end
        own, naming = word if naming else own, False
        if word in (*_REDEFINABLE, *_CONTRIBUTIONS) and (word == own or word in names):
            kind = "NAME"
        elif word in _CONTRIBUTIONS and columnwise and not token.depth:
            kind = "CONTRIBUTION"
        elif word == "card" != own and text.startswith("{", skip_blank(text, end)):
            kind = "CARD"
        elif word in ("union", "inter") and after_set:
            kind = f"INFIX_{word.upper()}"  # In f({a} union B), the braces index no list.
        else:
            kind = terminals.get(word) or token.kind or "UNKNOWN"
        yield Token(kind, word, token.start)
        leading += [previous in ("(", ",")] if word == "{" else []
        previous, after_set = word, word == "}" and bool(leading) and leading.pop()
        piecewise += (word == "<<") - (word == ">>")
        if word == ";" and piecewise <= 0:
            return
    yield Token("UNKNOWN", "", end)


def _syntax_error(document: Document, seen: list[Token], expected: set[str]) -> TranslationError:
    """The most helpful error for the last of the tokens `seen`, which the grammar refused."""
    token, previous = seen[-1], seen[-2]
    at, word = place_of(document, token), str(token)
    if word in _UNSUPPORTED:
        return unsupported(at, _UNSUPPORTED[word])
    if token.type == "SUFFIX":
        return unsupported(at, f"suffixes such as {word}")
    if word in ("'", '"', "/*"):
        return fault(at, f"This {'comment' if word == '/*' else 'string'} is never closed.")
    bare = not seen[0] and seen[0].type == "SUBJECT_TO"
    if bare and len(seen) == 2:
        return fault(at, f"A statement cannot start with {word!r}.")
    if bare and len(seen) == 3 and token.type == "NAME":
        known = ("set", "param", "var", "minimize", "maximize", "subject to", "check", "let", "fix")
        hint = did_you_mean(str(previous), known)
        return fault(place_of(document, previous), f"'{previous}' starts no statement.{hint}")
    if not word:
        return fault(at, "The file ends inside a statement. Is a ';' missing?")
    if expected == {"NAME"} and word_at(word, 0):
        return fault(at, f"'{word}' is a reserved word. Choose another name.")
    if previous.type == "NAME" and previous in ("var", "minimize", "maximize", "subject"):
        return fault(place_of(document, previous), "Is a ';' missing before this?")
    if _OPENING.match(document.text, at.offset):
        return fault(at, f"Syntax error at '{word}'. Is a ';' missing before it?")
    return fault(at, f"Syntax error at {word!r}.{_hint(seen, expected)}")


def _hint(seen: list[Token], expected: set[str]) -> str:
    if "NUMBER" in expected and "TIMES" not in expected:
        return " An expression should come here."
    closers = {"(": ")", "[": "]", "{": "}"}
    unclosed: list[str] = []
    for token in seen[:-1]:
        if token in closers:
            unclosed.append(closers[token])
        elif token in closers.values() and unclosed:
            unclosed.pop()
    if seen[-1].type in ("NAME", "NUMBER") and "TIMES" in expected:
        return f" Is an operator or a '{',' if unclosed else ';'}' missing before it?"
    if unclosed:
        return f" Is a '{unclosed[-1]}' missing?"
    return " Is a ':' missing?" if "COLON" in expected and ":" not in seen else ""
