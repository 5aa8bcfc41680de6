"""Editable copies of the shipped files."""

import re
from pathlib import Path

from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.shipped import EXAMPLES, MODELS, TEMPLATES
from pension_alm.store.folder import AnyPath, writing
from pension_alm.text.files import write_text
from pension_alm.translator import flatten_model

_MODEL_KEY = re.compile(r'(?m)^# ((?:file|template) = "(\w+\.mod|alm\.dat\.j2)")')
"""The lines of a shipped case that name its model and its template, which are commented out."""
_PAPERS_OWN_KEY = re.compile(r"(?m)^(transitory_share = [\d.]+|interest_on_flows = false)  ")


def init(folder: AnyPath, *, example: str | None = None) -> list[Path]:
    """Write a case, its model and the data template into a folder, to edit. Replaces nothing.

    The case is the paper's, with three variants of its model. Or `example` names an invented fund,
    which comes with its tables: "closed-scheme", "public-plan" or "finnish-company".
    """
    if example is None:
        names = ("case.toml", "cvar.mod", "log_utility.mod", "minimum_trade.mod")
        sources = [MODELS / name for name in names]
    else:
        sources = sorted(_example_folder(example).iterdir())
    sources.append(TEMPLATES / "alm.dat.j2")
    texts = {source.name: source.read_text("utf-8") for source in sources}
    (_, model), *_ = _MODEL_KEY.findall(texts["case.toml"])  # The model comes before the template.
    texts[model] = flatten_model(MODELS / model)  # One file to edit.
    texts["case.toml"] = _MODEL_KEY.sub(r"\1", texts["case.toml"])
    # Left as comments, these two keys take an own fund's defaults once the holdings are edited.
    texts["case.toml"] = _PAPERS_OWN_KEY.sub(r"# \1", texts["case.toml"])

    paths = [Path(folder, name) for name in texts]
    with writing(Path(folder)):
        if taken := [str(path) for path in paths if path.exists() or path.is_symlink()]:
            raise InputError(f"init would replace {', '.join(taken)}. Choose another folder.")
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path in paths:
            write_text(path, texts[path.name])
    return paths


def _example_folder(name: str) -> Path:
    names = sorted(path.parent.name for path in EXAMPLES.glob("*/case.toml"))
    if name not in names:
        raise InputError(
            f"There is no example '{name}'.{did_you_mean(name, names)} "
            f"The examples are {', '.join(names)}."
        )
    return EXAMPLES / name
