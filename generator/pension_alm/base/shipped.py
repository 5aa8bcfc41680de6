"""Where the shipped models, templates and examples are, in an editable install or a wheel."""

from importlib import import_module
from pathlib import Path


def _folder(package: str) -> Path:
    return Path(import_module(package).__path__[0])


MODELS = _folder("pension_alm.models")
TEMPLATES = _folder("pension_alm.templates")
EXAMPLES = _folder("pension_alm") / "examples"
