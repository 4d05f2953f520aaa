"""Readings with a strong planted trend and a season, made to suit any options of `trend`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# The planted figures, as shares of the scale of the signal.
CHANGE, NOISE, SHIFT, WEIGHT, CYCLE_SIZE = 0.8, 0.01, -0.3, 0.15, 0.25
CYCLE_STEPS = 7
SITE_SIZES = np.array([-0.2, -0.1, 0.0, 0.15, 0.3])
HIDDEN_SHARE = 0.2


def season(years):
    """It has a narrow peak, so that one sine and cosine do not hold it."""
    return 0.3 * np.cos(2 * np.pi * years) + 0.15 * np.cos(4 * np.pi * years + 1)


@dataclass
class Planted:
    """`used` names the options that the readings must suit, and `settings` has per and how."""

    used: set
    settings: dict
    seed: int

    def __post_init__(self):
        self.generator = np.random.default_rng(self.seed)
        self.is_log = bool(self.used & {"log", "counts"})
        self.per = self.settings.get("per", "none" if "cycle" in self.used else "year")
        is_extreme = bool(self.used & {"extremes", "return_period"})
        self.how = self.settings.get("how", "max" if is_extreme else "mean")
        self.dates = self.make_dates()
        self.years = self.decimal(self.dates)
        self.last_year = int(self.years[-1])
        self.middle_year = (2001 + self.last_year + 1) // 2
        self.slope = CHANGE / (self.last_year + 1 - 2001)
        self.table = self.make_table()

    def make_dates(self):
        if self.per == "day":
            days = np.sort(self.generator.choice(5 * 365, 130, replace=False))
            return pd.Timestamp("2001-01-01") + pd.to_timedelta(days, "D")
        years = {"year": 20, "quarter": 12}.get(self.per, 8 if "months" in self.used else 6)
        return pd.date_range("2001-01-01", periods=12 * years, freq="MS")

    def decimal(self, dates):
        if self.per == "day":
            return (dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year)).to_numpy()
        return (dates.year + (dates.month - 1) / 12).to_numpy()

    def blocks(self):
        if self.per in ("none", "day"):
            return np.arange(len(self.dates))
        months = 12 * (self.dates.year - 2001) + self.dates.month - 1
        return np.asarray(months // {"year": 12, "quarter": 3, "month": 1}[self.per])

    def in_units(self, signal):
        return 2000 * np.exp(signal) if self.is_log else 1000 + 50 * signal

    def make_table(self):
        """A row for each reading: its date, its value, and the columns that the options name."""
        steps = np.arange(len(self.dates))
        sites = np.zeros(len(steps), int)
        if "site" in self.used:
            # The larger sites come later, so a plain mean would rise too fast.
            visits = [
                (step, site)
                for step in steps
                for site in range(5)
                if abs(5 * step / len(steps) - site - 0.5) < 2
            ]
            steps, sites = np.transpose(visits)
        years = self.years[steps]
        table = pd.DataFrame({"date": self.dates[steps]})
        signal = self.slope * (years - 2001) + season(years)
        if "site" in self.used:
            table["site"] = [f"plot {site}" for site in sites]
            signal += SITE_SIZES[sites]
        if "regressors" in self.used:
            table["regressors"] = self.make_regressor(steps, sites)
            signal += WEIGHT * table["regressors"].to_numpy()
        if "shift_at" in self.used:
            signal += SHIFT * (years >= self.middle_year)
        if "cycle" in self.used:
            signal += CYCLE_SIZE * np.sin(2 * np.pi * self.cycle_steps()[steps] / CYCLE_STEPS)
        return self.with_values(table, signal, years)

    def cycle_steps(self):
        return (self.dates - self.dates[0]).days.to_numpy() if self.per == "day" else self.blocks()

    def make_regressor(self, steps, sites):
        """It has a trend of its own, and scatters more in later years, as storm samples do."""
        blocks = self.blocks()[steps]
        late = steps / len(self.dates)
        values = self.generator.normal(size=blocks.max() + 1)[blocks] + blocks / blocks.max()
        if self.how == "mean":
            values += 4 * late * self.generator.normal(size=len(steps)) + 0.3 * sites
        is_kept = self.is_in_months()[steps]
        return values - values[is_kept].mean()

    def with_values(self, table, signal, years):
        count = len(signal)
        sizes = NOISE * self.generator.uniform(0.5, 1.5, count)
        values = self.in_units(signal + sizes * self.generator.normal(size=count))
        errors = sizes * (values if self.is_log else 50)
        if "effort" in self.used:
            table["effort"] = self.generator.integers(1, 4, count) + (years > self.middle_year)
            values = values * table["effort"].to_numpy()
        if "counts" in self.used:
            values = self.generator.poisson(values)
        if "minus" in self.used:
            other = 300 + 20 * (years - 2001) + self.generator.normal(size=count)
            table["minus"] = other
            values = values * other if self.is_log else values + other
            errors = errors * other if self.is_log else errors
        if "errors" in self.used:
            table["errors"] = errors
        if "censored" in self.used:
            is_used = table["date"].isin(self.dates[self.is_in_months()]).to_numpy()
            limit = np.quantile(values[is_used], HIDDEN_SHARE)
            table["censored"] = (values < limit).astype(int)
            values = np.maximum(values, limit)
        return table.assign(value=values)

    def is_in_months(self):
        return (self.dates.month >= 4) & (self.dates.month <= 9) | ("months" not in self.used)

    def true_line(self):
        """The intercept at 2001 and the slope of the trend, on the scale of the model."""
        kept = self.is_in_months()
        clean = self.in_units(self.slope * (self.years - 2001) + season(self.years))
        if (self.is_log and "regressors" in self.used and self.how == "mean") or (
            self.is_log and "site" in self.used and "counts" not in self.used
        ):
            clean = np.log(clean)
        rows = pd.DataFrame({"clean": clean, "time": self.years, "block": self.blocks()})[kept]
        blocks = rows.groupby("block").agg({"clean": self.how, "time": "mean"})
        values = blocks["clean"].to_numpy()
        if self.is_log and values.min() > 100:
            values = np.log(values)
        scale = 1 if self.is_log else 50 * self.readings_summed()
        slope = scale * self.slope
        intercept = np.mean(values - slope * (blocks["time"] - 2001)) + self.site_offset()
        return intercept, slope, scale

    def readings_summed(self):
        blocks = self.blocks()[self.is_in_months()]
        return len(blocks) / len(set(blocks)) if self.how == "sum" else 1

    def site_offset(self):
        if "site" not in self.used:
            return 0
        if "counts" in self.used:
            return np.log(np.exp(SITE_SIZES).sum())
        return SITE_SIZES.mean() * (1 if self.is_log else 50)
