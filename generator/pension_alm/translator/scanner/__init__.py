"""AMPL text as tokens and as statements, for all code that walks over it.

Nothing is parsed here, and nothing is refused. So the scanner also serves a model that only AMPL
can translate.
"""

from pension_alm.translator.scanner.cutting import Statement, statement_at, statements
from pension_alm.translator.scanner.lexing import (
    Token,
    find_in_code,
    names_in,
    quote,
    skip_blank,
    tokens,
    unquote,
    without_comments,
    word_at,
)

__all__ = [
    "Statement",
    "Token",
    "find_in_code",
    "names_in",
    "quote",
    "skip_blank",
    "statement_at",
    "statements",
    "tokens",
    "unquote",
    "without_comments",
    "word_at",
]
