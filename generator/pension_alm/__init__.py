"""Pension asset-liability management by multistage stochastic programming.

    import pension_alm

    run = pension_alm.solve("case.toml")
    print(run.trades, run.warnings)

Each command of `pension-alm` is a function here, with its flags as keywords. Start with
`help(pension_alm.solve)`. The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pension_alm.api.assess import assess
    from pension_alm.api.backtest import backtest
    from pension_alm.api.calibrate import CalibrationResult, calibrate
    from pension_alm.api.doctor import doctor
    from pension_alm.api.export import export
    from pension_alm.api.reproduce import reproduce
    from pension_alm.api.results import Assessed, Result, Run, Study
    from pension_alm.api.solve import generate, run, solve
    from pension_alm.api.starter import init
    from pension_alm.api.study import study
    from pension_alm.base.errors import InputError, PensionAlmError, SolveError
    from pension_alm.base.progress import Progress
    from pension_alm.case import Case, load_case
    from pension_alm.liabilities import LiabilityModel
    from pension_alm.markets import Economy, Factor, Markets, Period, ReturnRule, Stress
    from pension_alm.store.verify import Check, Findings, verify
    from pension_alm.studies.backtest.policy import Decision, Policy, State

__all__ = [
    "Assessed",
    "CalibrationResult",
    "Case",
    "Check",
    "Decision",
    "Economy",
    "Factor",
    "Findings",
    "InputError",
    "LiabilityModel",
    "Markets",
    "PensionAlmError",
    "Period",
    "Policy",
    "Progress",
    "Result",
    "ReturnRule",
    "Run",
    "SolveError",
    "State",
    "Stress",
    "Study",
    "assess",
    "backtest",
    "calibrate",
    "doctor",
    "export",
    "generate",
    "init",
    "load_case",
    "reproduce",
    "run",
    "solve",
    "study",
    "verify",
]

# Each name is imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "api.assess": ("assess",),
    "api.reproduce": ("reproduce",),
    "api.solve": ("generate", "run", "solve"),
    "api.study": ("study",),
    "case": ("Case", "load_case"),
    "base.errors": ("InputError", "PensionAlmError", "SolveError"),
    "liabilities": ("LiabilityModel",),
    "markets": ("Economy", "Factor", "Markets", "Period", "ReturnRule", "Stress"),
    "api.doctor": ("doctor",),
    "api.starter": ("init",),
    "store.verify": ("Check", "Findings", "verify"),
    "base.progress": ("Progress",),
    "api.results": ("Assessed", "Result", "Run", "Study"),
    "api.backtest": ("backtest",),
    "api.export": ("export",),
    "studies.backtest.policy": ("Decision", "Policy", "State"),
    "api.calibrate": ("CalibrationResult", "calibrate"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
