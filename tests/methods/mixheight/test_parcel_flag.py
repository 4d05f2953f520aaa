"""`parcel_differs`, with the parcel on either side of the mixing height."""

import numpy as np
import pytest

from trendtools import mixheight

HEIGHT = np.arange(0.0, 4001, 50)


@pytest.mark.parametrize("gap", [-1000, -400, -200, 200, 400])
def test_a_parcel_over_300_m_away_is_flagged_on_either_side(gap):
    """A cap of 8 K lies at 2 km. A weak lid stops the parcel under it, or heat lifts it past."""
    theta = 290 + np.where(HEIGHT > 2000, 8 + 0.005 * (HEIGHT - 2000), 0)
    if gap < 0:
        theta[(2000 + gap < HEIGHT) & (HEIGHT <= 2000)] += 0.7
    else:
        theta[HEIGHT <= 50] += 8 + 0.005 * gap
    result = mixheight(HEIGHT, theta)
    assert result.height_agl == 2000
    assert result.parcel_height_agl == pytest.approx(2000 + gap, abs=1)
    assert ("parcel_differs" in result.flags) == (abs(gap) > 300)
