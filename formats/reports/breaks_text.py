"""The printed summary of `breaks`, for the report in `breaks.py`.

It gives the tested breaks first, since they are the answer to report. The paper's two best models
and its table of BICs follow. The series that is passed in is trimmed like the result.
"""

from trendtools.arrays import Floats
from trendtools.formats.reports.wording import (
    align_columns,
    format_count,
    format_heading,
    format_interval,
    format_p_value,
    format_plus_minus,
    format_rounded,
    format_units,
    percent,
)
from trendtools.methods.breaks.noise import AR_ORDERS
from trendtools.methods.breaks.results import BreaksResult, BreaksTest, Choice, Fit, NoiseModel
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline


def format_summary(result: BreaksResult, series: Series) -> list[str]:
    """Return the lines of the whole summary."""
    lines = [format_heading(series.caption, series.timeline, series.values)]
    if result.test:
        lines += ["", *format_test(result, result.test, series)]
        lines += ["", "By Liu and Jacobi's rule, which finds too many breaks in correlated noise:"]
    for title, choice in (("Best", result.primary), ("Second best", result.secondary)):
        if choice:
            lines += ["", *format_model(result, choice, title, series.timeline)]
    lines += ["", *format_bic_table(result)]

    _, primary_noise = result.model(result.primary)
    if primary_noise.monte_carlo:
        lines += [
            "",
            f"+/- is one standard deviation over {result.sample_sizes[-1]:,} draws, "
            "given the number of breaks.",
        ]
        if result.test:
            lines.append("It is too small in correlated noise: report the tested limits.")
    return lines


def label_segment_edges(result: BreaksResult, break_times: Floats, timeline: Timeline) -> list[str]:
    """Return the labels of the first time, each break and the last time.

    Segment i runs from label i to label i + 1.
    """
    times = (result.time[0], *break_times, result.time[-1])
    return [timeline.label_at(time) for time in times]


def format_test(result: BreaksResult, test: BreaksTest, series: Series) -> list[str]:
    """Return the lines on the bootstrap test: its verdict, segments, p-values and noise."""
    timeline = series.timeline
    lines = []
    if result.step:
        step = result.step
        size = f"{percent(step.size):+.3g}%" if result.log else f"{step.size:+.3g}"
        when = timeline.label_at(step.time)
        lines.append(f"A sudden step of {size} at {when} fits better than any breaks of slope.")
    lines += format_verdict(test)
    lines += format_tested_segments(result, test, series)
    if test.p_values:
        stages = [
            f"more than {breaks}, {format_p_value(p)}" for breaks, p in enumerate(test.p_values)
        ]
        lines.append(f"  Number of breaks: {'; '.join(stages)}")
    noise_line = f"  Noise is taken as AR(1), with phi = {test.phi:.2f}"
    if test.span > 1:
        noise_line += f", on means of {format_count(test.span, timeline.step_noun)}"
    return [*lines, noise_line]


def format_verdict(test: BreaksTest) -> list[str]:
    """Return the lines that say how many breaks the test found, or why it does not say."""
    if test.inconclusive:
        return [
            "Cannot tell: the series has either breaks of slope or very persistent noise.",
            "The BIC below is far lower with breaks. If it is all noise, the line has these limits",
        ]
    if not test.p_values:
        return ["No break was tried. The straight line, with 95% limits"]
    breaks = format_count(test.breaks, "break") if test.breaks else "no break"
    return [f"Tested at 5%: {breaks} of slope, with 95% limits"]


def format_tested_segments(result: BreaksResult, test: BreaksTest, series: Series) -> list[str]:
    """Return a line for each segment and each break between them, with 95% confidence intervals."""
    timeline = series.timeline
    unit = "%" if result.log else format_units(series.units)
    edges = label_segment_edges(result, test.times, timeline)
    lines = []
    for index, slope in enumerate(test.slopes):
        if index > 0:
            earliest = timeline.label_at(test.times_lower[index - 1])
            latest = timeline.label_at(test.times_upper[index - 1])
            lines.append(f"  break at {edges[index]} ({earliest} to {latest})")
        lower = test.slopes_lower[index]
        upper = test.slopes_upper[index]
        if result.log:
            slope, lower, upper = map(percent, (slope, lower, upper))
        slope_text = format_interval(slope, lower, upper, "+", f"{unit} per {timeline.rate_unit}")
        lines.append(f"  {edges[index]} to {edges[index + 1]}: slope {slope_text}")
    return lines


def format_model(result: BreaksResult, choice: Choice, title: str, timeline: Timeline) -> list[str]:
    """Return the lines on one of the paper's models, with Monte-Carlo standard deviations."""
    fit, noise = result.model(choice)
    spread = noise.monte_carlo[-1] if noise.monte_carlo else None
    time_unit = " years" if timeline.in_years else ""
    edges = label_segment_edges(result, fit.times, timeline)
    rows = []
    for index, slope in enumerate(fit.slopes):
        if index > 0:
            break_text = f"break at {edges[index]}"
            if spread:
                time_sd = spread.times_sd[index - 1]
                break_text += f" +/- {format_rounded(time_sd, time_sd)}{time_unit}"
            rows.append([break_text])
        slope_sd = spread.coefficients_sd[index] if spread else 0
        if result.log:
            # The percentage is 100 (e^slope - 1), whose derivative scales the standard deviation.
            percentage = percent(slope)
            slope_text = format_plus_minus(percentage, (100 + percentage) * slope_sd, "+") + "%"
        else:
            slope_text = format_plus_minus(slope, slope_sd, "+")
        period = f"{edges[index]} to {edges[index + 1]}"
        rows.append([f"{period}: slope {slope_text} per {timeline.rate_unit}"])
    breaks = format_count(choice.breaks, "break")
    return [f"{title}: {breaks}, {format_noise(fit, noise)}", *align_columns(rows)]


def format_noise(fit: Fit, noise: NoiseModel) -> str:
    """Name a model's noise, such as "AR(1) noise (0.42)"."""
    if fit.exact:
        return "an exact fit"
    if noise.ar == 0:
        return "white noise"
    coefficients = ", ".join(f"{phi:.2f}" for phi in noise.phi)
    return f"AR({noise.ar}) noise ({coefficients})"


def format_bic_table(result: BreaksResult) -> list[str]:
    """Return the table of BICs, by AR order (rows) and number of breaks (columns)."""
    break_counts = range(len(result.fits))
    # Every cell ends in two places for marks, so that the numbers line up.
    rows = [["breaks", *(f"{breaks}  " for breaks in break_counts)]]
    for order in AR_ORDERS:
        cells = [format_bic_cell(result, Choice(breaks, order)) for breaks in break_counts]
        rows.append([f"AR({order})", *cells])
    title = "BIC, lower is better (* best, + second; rejected: # not normal, ~ not white)"
    return [title, *align_columns(rows)]


def format_bic_cell(result: BreaksResult, choice: Choice) -> str:
    """Return a model's BIC with the marks of the table's title, or a dash if it has no fit."""
    fit = result.fits[choice.breaks]
    noise = fit.noise[choice.ar] if fit else None
    if noise is None:
        return "-  "
    marks = ""
    # The checks of an exact fit are None, which is no rejection.
    if noise.normal is False:
        marks += "#"
    elif noise.white is False:
        marks += "~"
    if choice == result.primary:
        marks += "*"
    elif choice == result.secondary:
        marks += "+"
    bic = f"{noise.bic:.2f}" if noise.statistics else "exact"
    return f"{bic}{marks:2}"
