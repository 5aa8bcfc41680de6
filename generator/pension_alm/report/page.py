"""Self-contained HTML pages from the templates in templates/report."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pension_alm.base.shipped import TEMPLATES
from pension_alm.case import Case
from pension_alm.pipeline.memory import memory_for_report
from pension_alm.report.assumptions import assumption_tables
from pension_alm.scenarios.market_tables import market_tables
from pension_alm.text import formatting


@memory_for_report()
def render_page(template: str, **context: Any) -> str:
    """Fill the template of a page or a section. Every value is escaped."""
    return _environment().get_template(template).render(context)


def sections_page(
    title: str, case: Case, cautions: Sequence[str], sections: Sequence[str], remark: str = ""
) -> str:
    """A page of sections that `render_page` made, between the case's cautions and assumptions."""
    context = {"title": title, "remark": remark, "sections": sections}
    return render_page("sections.html.j2", case=case, cautions=cautions, **context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        percent=formatting.percent,
        number=formatting.number,
        money=formatting.money,
        rough_money=formatting.rough_money,
        plain=formatting.plain,
    )
    environment.globals.update(
        zip=zip, assumption_tables=assumption_tables, market_tables=market_tables
    )
    return environment
