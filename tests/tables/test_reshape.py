"""From any layout to a row for each scenario and item."""

import pytest

import pyomo_fuzzyrandom as fr
from tests.tables.sources import read


@pytest.mark.filterwarnings("ignore:.*left out as a total")
def test_a_table_of_totals_alone_is_refused():
    with pytest.raises(fr.FuzzyRandomError, match="holds only totals"):
        read("scenario|probability|value; Total|1|90 ± 9")
