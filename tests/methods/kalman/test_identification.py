"""Parameters that the readings cannot determine."""

import numpy as np
import pytest
from support.dense import Dense, wandering

from trendtools import kalman


@pytest.mark.parametrize("unseen", [None, 5, 41], ids=["alone", "in a gap", "in the forecast"])
def test_the_weight_of_a_pulse_is_constant(rng, unseen):
    values, pulse = wandering(rng, 40), np.zeros(42)
    values[5], pulse[20] = np.nan, 3
    if unseen:
        pulse[unseen] = 1
    result = kalman(values, regressors=pulse, forecast=2)
    assert result.q[1] == 0
    assert ("weight 1", "lower") in result.optimisation.on_bound
    dense = Dense(values, result.q, regressors=pulse[:40, None])
    value, variance = dense.estimate(dense.states[-1, -1])
    weight = result.smoothed.weights[0]
    assert weight.value == pytest.approx(np.full(40, value))
    assert weight.sd == pytest.approx(np.full(40, np.sqrt(variance * result.sigma2)))


def test_a_given_q_and_a_second_pulse_let_the_weight_move(rng):
    values, pulses = wandering(rng, 40), np.zeros(40)
    pulses[10] = 1
    assert kalman(values, regressors=pulses, q=[None, 0.5]).q[1] == 0.5
    pulses[30] = 1
    values[[10, 30]] += 20, -20
    assert kalman(values, regressors=pulses).q[1] > 1


@pytest.mark.parametrize(
    ("orders", "warns"),
    [
        ((0, 0, 0), True),
        ((0, 1, 1), True),
        ((1, 0, 2), True),
        ((1, 1, 1), False),
        ((0, 1, 0), False),
    ],
)
def test_an_arima_trend_that_can_absorb_the_noise(rng, orders, warns):
    warnings = kalman(wandering(rng, 60), arima=orders).warnings
    assert any("cannot be told from the noise" in warning for warning in warnings) == warns
