"""An invented sounding whose heights follow from its pressures. It is mixed up to 1,000 m."""

import numpy as np

GROUND = 300.0
PRESSURE = np.linspace(980.0, 640.0, 35).round(1)
RATIO = np.where(PRESSURE >= 870, 0.008, 0.002)
THETA = 300 + np.where(PRESSURE >= 870, 0, 3 + 0.045 * (870 - PRESSURE))
KELVIN = THETA * (PRESSURE / 1000) ** (2 / 7) + 0.05 * np.sin(np.arange(35) ** 2)
CELSIUS = KELVIN - 273.15
VIRTUAL = KELVIN * (1 + RATIO / 0.622) / (1 + RATIO)
THETA_V = VIRTUAL * (1000 / PRESSURE) ** (2 / 7)
LAYERS = 287.05 / 9.80665 * (VIRTUAL[1:] + VIRTUAL[:-1]) / 2 * -np.diff(np.log(PRESSURE))
HEIGHT = GROUND + np.append(0, np.cumsum(LAYERS))
VAPOUR = PRESSURE * RATIO / (0.622 + RATIO)
DEWPOINT = 243.5 / (17.67 / np.log(VAPOUR / 6.112) - 1)
HUMIDITY = 100 * VAPOUR / (6.112 * np.exp(17.67 * CELSIUS / (CELSIUS + 243.5)))
WIND = 4 + 0.3 * np.arange(35)
DEPTH = HEIGHT[11] - GROUND
LEVELS = {"pressure": PRESSURE, "temperature": KELVIN, "dewpoint": DEWPOINT + 273.15}


def changed(values, index, value):
    values = np.array(values, dtype=float)
    values[index] = value
    return values
