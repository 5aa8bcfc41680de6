"""A third aim, with its own model, ratio, measures and words, and with no payment."""

from pathlib import Path
from typing import ClassVar

from pension_alm.aims import Aim
from pension_alm.aims.measures import Measure
from pension_alm.aims.words import RatioWords, Words
from pension_alm.base.model_values import scalars


class CushionAim(Aim):
    model, mark = Path(__file__).with_suffix(".mod"), "cushion_goal"
    capital, shortfalls = "Cushion", ("CushionGap",)
    ratio, words, line = RatioWords.named("cushion ratio"), Words("Cushion"), 0.2
    measures = (
        Measure("assets", "Assets", "wealth"),
        Measure("cushion_ratio", "Cushion ratio", "aim_ratio", "share"),
        Measure("cushion_gap", "Missing cushion", "shortfall"),
    )
    in_summary = in_solution = ("assets", "cushion_ratio", "cushion_gap")
    in_sweeps: ClassVar = {"cushion_ratio": "Cushion"}

    def data(self):
        return [("# The cushion aimed at.", scalars(cushion_goal=self.line))]

    def ratio_of(self, capital, reserves):
        return capital / (capital + reserves)


AIM = CushionAim
