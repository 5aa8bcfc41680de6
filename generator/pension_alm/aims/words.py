"""What an aim calls things, in files and for people."""

from pension_alm.base.records import record


@record
class RatioWords:
    """The names of the ratio by which a fund is judged."""

    key: str
    """In the names of columns, as in `mean_<key>`. No two aims share it."""
    name: str
    """In a sentence."""
    introduced: str
    """In a sentence that is the first to mention it, so with its definition if it needs one."""
    title: str
    """Over a chart."""
    short: str
    """On an axis."""
    heading: str
    """Over a narrow column of its final values."""
    per_cent_axis: bool = True
    """Whether a backtest's charts show it in per cent."""
    line: str = "Target"
    """The level that charts mark with a red line, in a legend."""
    line_meaning: str = "the target"
    """The same, to end the sentence "The red line is"."""

    @classmethod
    def named(cls, name: str) -> "RatioWords":
        """For a ratio that has one name everywhere, such as "funding ratio"."""
        key, heading = name.replace(" ", "_"), f"Final {name.removesuffix(' ratio')}"
        return cls(key, name, name, name.capitalize(), name, heading)

    @property
    def mean_column(self) -> str:
        """The column of a backtest that holds its mean at the end of the paths."""
        return f"mean_{self.key}"


@record
class Payment:
    """The yearly amount that a fund decides on besides its holdings. `Payment()` is none."""

    variable: str = ""
    """The model's variable, indexed by decision node."""
    kind: str = "payment"
    """The attribute of a policy's Decision that holds it: "bonus" or "contribution"."""
    column: str = "payment"
    """In solution.csv and summary.json."""
    noun: str = "payment"
    noun_after_no: str = "payment"
    heading: str = "Payment a year"
    chart_title: str = "Payment a year / liabilities"
    charted_when_zero: bool = False
    advice: str = "Pay {amount}"
    """Today's recommendation, without a full stop."""

    @property
    def ratio_column(self) -> str:
        """The column of a backtest that holds it as a share of the liabilities."""
        return f"{self.kind}_ratio"


@record
class Words:
    """Phrases for reports."""

    title: str
    """What the fund's position is about, such as "Funding"."""
    liabilities: str = "liabilities"
    liabilities_label: str = "Liabilities"
    wealth_ratio: str = "assets / liabilities"
    due_today: str = "A payment"
    """What `fund.previous_bonus` is."""
    preferences: str = "preferences"
    """What a user changes to make the fund more or less careful."""
    other_edges: str = ""
    """Besides a limit, what a weight may sit on without moving, between commas."""
