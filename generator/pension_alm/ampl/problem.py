"""A model made ready for AMPL: in good units, in the right order, with a solver that suits it."""

import math
from collections.abc import Callable
from dataclasses import replace

from pension_alm.ampl.rescaling import NotRescalableError, Rescaled, refuse_values, rescaled
from pension_alm.ampl.units import translatable_part, units_of
from pension_alm.base.records import record
from pension_alm.translator import Instance, Source, TranslationError, UnsupportedError

CONVEX_SOLVER = "ipopt"
"""The most reliable of AMPL's open solvers on pension programs. It finds a local optimum."""

GLOBAL_SOLVER = "scip"
"""For integers, and for a model that is not known to be convex."""


@record
class AmplProblem:
    """What AMPL is to read."""

    model: Rescaled
    instance: Instance | None = None
    """The translation of the model as it was written, if the translator takes all of it."""
    note: str = ""
    """Why the model could not be rescaled, if it could not."""

    @property
    def solver(self) -> str:
        """The solver to use, unless the user names one."""
        convex = self.instance is not None and not len(self.instance.program.integers)
        return CONVEX_SOLVER if convex else GLOBAL_SOLVER


def prepare(
    model: Source, data: str, translate: Callable[[Source], Instance], copies: int = 1
) -> AmplProblem:
    """Rescale a self-contained model. `translate` joins a model to its data, whose text is `data`.

    To save time, `translate` may use a sample of the data. The whole objective then has `copies`
    times as many terms as the sample's.
    """
    of_whole_model = measurable = None
    try:
        of_whole_model = measurable = translate(model)
    except UnsupportedError:
        measurable = translatable_part(model.text, translate)
    except TranslationError:
        pass  # AMPL will say what is wrong, if it agrees.
    try:
        if measurable is None:
            raise NotRescalableError("the built-in translator cannot read it to measure its sizes")
        units = units_of(measurable)
        units = replace(units, objective=units.objective - round(math.log10(copies)))
        refuse_values(data, units)
        return AmplProblem(rescaled(model.text, units), of_whole_model)
    except NotRescalableError as reason:
        note = (
            f"AMPL's solver gets this model in your own unit of money, as {reason}. It works "
            "best in a unit that puts the reserves between 1 and 100."
        )
        return AmplProblem(Rescaled(model.text), of_whole_model, note)
