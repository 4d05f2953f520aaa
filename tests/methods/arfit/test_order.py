"""The choice of order by each criterion, against statsmodels."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR
from support import write_csv

from trendtools import arfit


@pytest.mark.parametrize(("selector", "criterion"), [("sbc", "bic"), ("fpe", "fpe")])
def test_the_selector_decides_the_order(cli, rng, selector, criterion):
    # The third lag is so weak that only the milder penalty admits it.
    values = lfilter([1], [1, -0.5, 0, -0.17], rng.normal(size=(300, 2)), axis=0)
    orders = VAR(values).select_order(6).selected_orders
    assert orders["bic"] < orders["fpe"]

    assert arfit(values, pmax=6, selector=selector).order == orders[criterion]
    write_csv("two.csv", a=values[:, 0], b=values[:, 1])
    printed = cli(f"arfit two.csv --pmax 6 --selector {selector} --json").json
    assert printed["order"] == orders[criterion]


def test_readings_on_fixed_days_of_the_week_are_closed_up(rng):
    days = np.busday_offset("2020-01-06", np.arange(150), weekmask="Mon Wed Fri")
    values = rng.normal(size=(150, 2))
    dated = arfit(values, time=days)
    assert pytest.approx(arfit(values).A) == dated.A
    assert "closed up" in dated.warnings[0]
