"""The synthetic weather that every file holds."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

LATITUDE = 21.25
LONGITUDE = -158.5
ALTITUDE_M = 30
GATE_M = 1000
TILTS = (0.5, 1.5)
NYQUIST = 63.5


@dataclass
class Volume:
    """Values are in steps of a half, by tilt, ray and gate. A missing gate is NaN."""

    start: datetime
    reflectivity: np.ndarray
    velocity: np.ndarray

    @property
    def rays(self):
        return self.reflectivity.shape[1]

    @property
    def gates(self):
        return self.reflectivity.shape[2]

    @property
    def azimuths(self):
        return (np.arange(self.rays) + 0.5) * 360 / self.rays

    def sweep_start(self, sweep):
        """Each ray takes a second."""
        return self.start + timedelta(seconds=sweep * self.rays)


def volume(step, rays=60, gates=70):
    """One storm that drifts east, five minutes a step."""
    random = np.random.default_rng(step)
    azimuth = np.radians((np.arange(rays) + 0.5) * 360 / rays)[:, None]
    reach = (np.arange(gates) + 0.5) / gates
    east = reach * np.sin(azimuth) - 0.1 - 0.02 * step
    north = reach * np.cos(azimuth) - 0.2
    storm = 58 - 120 * np.hypot(east, north)
    reflectivity = np.stack([storm - 3 * tilt for tilt in TILTS])
    reflectivity += random.normal(0, 1, reflectivity.shape)
    velocity = 20 * np.sin(azimuth) + random.normal(0, 0.7, reflectivity.shape)
    is_echo = reflectivity > -5

    def in_halves(values):
        return np.where(is_echo, np.round(2 * values) / 2, np.nan)

    start = datetime(2026, 2, 1, tzinfo=UTC) + timedelta(minutes=5 * step)
    return Volume(start, in_halves(reflectivity), in_halves(velocity))


def stored(values, dtype, gain, offset, missing):
    numbers = (values - offset) / gain
    if np.dtype(dtype).kind != "f":
        numbers = np.round(numbers)
    return np.where(np.isnan(values), missing, numbers).astype(dtype)
