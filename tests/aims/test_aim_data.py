"""A user's template can still leave out or replace any of the aim's data."""

import pytest

from pension_alm import InputError, load_case
from pension_alm.ampl.render import render_data
from pension_alm.scenarios.generate import generate_tree
from tests.support import TINY


def rendered(template):
    case = load_case(None, TINY)
    return render_data(case, generate_tree(case), template).splitlines()


@pytest.mark.parametrize("without", ['"ruin_penalty"', '["ruin_penalty"]'])
def test_a_name_can_be_left_out(without):
    whole, less = rendered("{{ aim_data() }}"), rendered(f"{{{{ aim_data(without={without}) }}}}")
    assert [line for line in whole if line not in less] == ["param ruin_penalty := 10;"]


def test_a_misspelt_name_is_refused():
    with pytest.raises(InputError, match="Did you mean 'ruin_penalty'"):
        rendered('{{ aim_data(without=["ruin_penalti"]) }}')
