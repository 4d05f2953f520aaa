"""The maps of a batch, held to places whose coordinates are in any atlas."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from numpy.testing import assert_allclose
from support import read_csv, write_csv
from support.grids import DAYS, TIME, VALUES, YEARS, write, write_grid

from trendtools.formats.batches.results import Results
from trendtools.formats.netcdf.places import Places, Pole
from trendtools.formats.reports import figures
from trendtools.formats.reports.batch_shown import choose_scale_end
from trendtools.formats.reports.maps import coastlines
from trendtools.formats.reports.maps.layout import lay_out_map
from trendtools.formats.reports.maps.projections import unrotate
from trendtools.formats.reports.maps.stippling import plan_stippling

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
ST_VINCENT, HORN, EAST_CAPE = (-8.99, 37.02), (-67.27, -55.98), (178.55, -37.69)
FAREWELL, ADARE, DEZHNEV = (-43.9, 59.77), (170.23, -71.28), (-169.65, 66.08)
NAMES = {"mean_rate": "mean rate", "slope": "least-squares slope", "pooled_slope": "pooled slope"}


@pytest.fixture
def draw(cli, monkeypatch):
    """Returns the main figure of a batch, with its `sheet` and the `column` that is drawn."""
    drawn, columns = [], []
    draw_sheet, estimate = figures.draw_sheet, Results.estimate.fget

    def keep(sheet):
        drawn.append(draw_sheet(sheet))
        drawn[-1].sheet, drawn[-1].column = sheet, columns[-1] if columns else None
        return drawn[-1]

    monkeypatch.setattr(figures, "draw_sheet", keep)
    noted = property(lambda results: columns.append(estimate(results)) or columns[-1])
    monkeypatch.setattr(Results, "estimate", noted)

    def run(path, *flags, method="trend"):
        drawn.clear()
        found = cli(f"batch {method} --out out --jobs 1 --plot map.svg", path, *flags)
        assert found.status == 0, found.err
        return drawn[0]

    return run


def numbers(name):
    return np.array([row[name] or "nan" for row in read_csv("out/summary.csv")], float)


def rising(dimensions, chosen, attributes=(), **coordinates):
    """Writes a field that rises in the chosen cells, and has no trend in the others."""
    steps = np.arange(30).reshape(-1, *[1] * chosen.ndim)
    values = np.broadcast_to(0.1 * (-1) ** steps + steps * chosen, (30, *chosen.shape))
    tas = (("time", *dimensions), values, dict(attributes))
    return write("g.nc", time=TIME, tas=tas, **coordinates)


def at(place, lon, lat):
    return np.isclose((lon - place[0] + 180) % 360, 180) & np.isclose(lat, place[1])


def line(axes, name):
    found = [one.get_xydata() for one in axes.lines if (one.get_gid() or "").startswith(name)]
    return found[0] if found else None


def assert_on_coast(axes):
    """The one rising cell has the one dot, within 1 mm of a drawn coast, and the darkest colour."""
    (dot,) = line(axes, "dots")
    on_paper = (axes.transData + axes.figure.dpi_scale_trans.inverted()).transform
    assert np.nanmin(np.hypot(*(on_paper(line(axes, "coast")) - on_paper(dot)).T)) < 0.04
    mesh = axes.collections[0]
    corners, values = mesh.get_coordinates(), mesh.get_array().filled(0)
    quads = (
        corners[[j, j, j + 1, j + 1], [i, i + 1, i + 1, i]] for j, i in np.argwhere(values > 5)
    )
    assert any(Outline(quad).contains_point(dot + 1e-6) for quad in quads)


def texts(labels):
    return [label.get_text() for label in labels]


def test_the_map_diverges_from_zero_and_marks_the_significant_cells(draw):
    figure = draw(write_grid(), "--report", "r.html")
    axes, bar = figure.axes
    mesh = axes.collections[0]
    assert_allclose(mesh.get_array().ravel(), 10 * numbers(figure.column))
    assert mesh.norm.vmin == -mesh.norm.vmax
    assert sorted(line(axes, "dots").tolist()) == [[0, 52], [120, 50], [240, 50], [240, 52]]
    assert figure.get_suptitle() == "tas, 1980 to 2009"
    (key,) = texts(figure.legends[0].texts)
    assert bar.get_xlabel().startswith(NAMES[figure.column])
    assert bar.get_xlabel().endswith("(K per decade)")
    assert key.startswith(NAMES[figure.column]) and key.endswith("4 of 6 cells")
    assert "3 rises, 1 fall" in Path("r.html").read_text()


def test_a_table_is_ranked_with_its_limits(draw):
    write_csv("t.csv", year=YEARS, **dict(zip("abcdef", VALUES.reshape(30, 6).T)))
    figure = draw("t.csv")
    (axes,) = figure.axes
    assert texts(axes.get_yticklabels()) == [
        "abcdef"[at] for at in numbers(figure.column).argsort()
    ]
    starts = [bar[0, 0] for bars in axes.collections for bar in bars.get_segments()]
    assert_allclose(sorted(starts), sorted(10 * numbers(f"{figure.column}_lower")))


def test_the_legend_names_a_pooled_slope(draw, monkeypatch):
    monkeypatch.setattr(Results, "estimate", "pooled_slope")
    figure = draw(write_grid())
    assert texts(figure.legends[0].texts)[0].startswith("pooled slope significant")
    assert figure.axes[1].get_xlabel().startswith("pooled slope")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cape", "east", "north", "west"),
    [
        (HORN, np.arange(0, 360, 20), np.arange(-20, 130, 20), 0),
        (HORN, np.arange(0, 360, 20), np.arange(120, -30, -20), -180),
        (ST_VINCENT, np.arange(-4, 20, 2), np.arange(-4, 9, 2), 0),
        (EAST_CAPE, np.arange(-10, 11, 2), np.arange(8, -9, -2), -180),
        (DEZHNEV, np.arange(-20, 11, 5), np.arange(-4, 5, 2), 0),
        (ADARE, np.arange(0, 360, 30), np.arange(-15, 16, 15), -180),
        (ST_VINCENT, np.arange(-4, 5), np.arange(1), -180),
    ],
    ids=["0-360", "descending", "Greenwich", "date line", "Bering", "polar", "one row"],
)
def test_a_cape_lies_on_the_coast_of_a_regular_grid(draw, cape, east, north, west):
    lon, lat = np.sort((cape[0] + east - west) % 360 + west), cape[1] + north
    coordinates = {"lon": (("lon",), lon, EAST), "lat": (("lat",), lat, NORTH)}
    axes = draw(rising(("lat", "lon"), at(cape, lon, lat[:, None]), **coordinates)).axes[0]
    assert_on_coast(axes)
    assert np.ptp(axes.get_xlim()) < 1.3 * np.ptp(east)
    assert all(float(text.split("°")[0]) <= 180 for text in texts(axes.get_xticklabels()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cape", "step"), [(ST_VINCENT, 1), (EAST_CAPE, 1), (FAREWELL, 3), (HORN, 36)]
)
def test_a_cape_lies_on_the_coast_of_a_curved_grid(draw, cape, step):
    i, j = np.meshgrid(np.arange(-5, 5), np.arange(-2, 7))
    lon, lat = cape[0] + step * i + j / 3, cape[1] + min(step, 8) * j + i / 4
    where = {"lon": (("j", "i"), (lon + 180) % 360 - 180, EAST), "lat": (("j", "i"), lat, NORTH)}
    assert_on_coast(draw(rising(("j", "i"), at(cape, lon, lat), **where)).axes[0])


def test_a_rotated_pole_gives_the_corners_of_the_cordex_grid():
    # The first and last cells of the European grid EUR-11.
    found = unrotate(np.array([-28.375, 18.155]), np.array([-23.375, 21.835]), Pole(-162, 39.25, 0))
    assert_allclose(found, [[-10.064, 64.964], [21.988, 66.690]], atol=0.001)


@pytest.mark.parametrize("has_pole", [True, False])
def test_a_rotated_grid_has_coasts_only_if_its_pole_is_known(draw, has_pole):
    # CF's pole lies 90 degrees north of the grid's origin, here the cape.
    pole = {"grid_north_pole_longitude": 171.01, "grid_north_pole_latitude": 52.98}
    steps = np.arange(-3.0, 5)
    path = rising(
        ("rlat", "rlon"),
        at((0, 0), steps, steps[:, None]),
        {"grid_mapping": "pole"},
        rlon=(("rlon",), steps, EAST),
        rlat=(("rlat",), steps, NORTH),
        pole=(
            (),
            0,
            {"grid_mapping_name": "rotated_latitude_longitude"} | (pole if has_pole else {}),
        ),
    )
    axes = draw(path).axes[0]
    if has_pole:
        assert_on_coast(axes)
    else:
        assert line(axes, "coast") is None


@pytest.mark.parametrize(
    ("x", "y", "units"), [("x", "y", "m"), ("lon", "lat", "km"), ("lon", "lat", "")]
)
def test_axes_that_are_not_degrees_get_no_coasts(draw, x, y, units):
    where = {name: ((name,), np.arange(12.0), {"units": units}) for name in (x, y)}
    axes = draw(rising((y, x), np.eye(12), **where)).axes[0]
    assert (line(axes, "coast"), axes.get_aspect()) == (None, 1)


def test_the_cuts_in_the_shoreline_files_are_not_drawn():
    for scale in (200, 50, 5):
        lon, lat = coastlines.shorelines(coastlines.find_data_folder(), scale).T
        assert np.nanmin(np.minimum(lat[1:], lat[:-1])) > -86
        assert not ((np.abs(lon[1:]) == 180) & (np.diff(lon) == 0)).any()


def test_stations_are_points_with_a_margin_and_a_true_aspect(draw):
    where = {"lon": (("s",), [178.0, -178, 175], EAST), "lat": (("s",), [-62.0, -58, -60], NORTH)}
    axes = draw(rising(("s",), np.array([1, -1, 0]), **where)).axes[0]
    _, others, rises, falls = (points.get_offsets().tolist() for points in axes.collections)
    assert_allclose([others, rises, falls], [[[175, -60]], [[178, -62]], [[182, -58]]])
    assert 170 < axes.get_xlim()[0] < 174.5 and 182.5 < axes.get_xlim()[1] < 187
    assert axes.get_aspect() == pytest.approx(2)
    assert {"178°E", "180°", "178°W"} <= set(texts(axes.get_xticklabels()))
    assert "60°S" in texts(axes.get_yticklabels())
    assert Path("map-ranking.svg").exists()


def test_layers_share_one_colour_bar(draw):
    level = (("level",), [850, 500, 200], {"units": "hPa"})
    tas = (("time", "level", "lat", "lon"), np.stack([VALUES, -VALUES, 2 * VALUES], 1), {})
    *panels, _ = draw(write_grid(level=level, tas=tas)).axes
    assert panels[1].get_title("left") == "(b) level=500 hPa"
    first, second, _ = (axes.collections[0] for axes in panels)
    assert_allclose(first.get_array(), -second.get_array(), atol=1e-9)
    assert first.norm.vmax == second.norm.vmax


@pytest.mark.parametrize(("count", "wild"), [(12, 1), (36, 2), (10_000, 100)])
def test_wild_cells_do_not_flatten_the_scale(count, wild):
    assert 0.9 <= choose_scale_end(np.r_[np.linspace(0.1, 1, count), [1e4] * wild]) <= 3


def test_dots_on_a_fine_grid_cover_the_significant_area_and_no_more(rng):
    x, y = np.meshgrid(np.arange(0.25, 360, 0.5), np.arange(-89.75, 90, 0.5))
    places = Places(x, y, np.arange(x.size), [""], ("", ""), True, None, (None, None))
    stippling = plan_stippling(lay_out_map(places), 6)
    marked = rng.random(x.shape) < np.where(x < 90, 0.97, 0.05)
    across, _ = stippling.dots(marked.ravel(), np.ones(x.size, bool))
    assert across.max() < 90
    assert len(across) / len(stippling.x) == pytest.approx(0.25, abs=0.02)


def test_logs_are_percentages_and_short_periods_are_per_year(draw):
    growth = 1.02 ** np.arange(30)[:, None, None] * (1 + (VALUES - 10) / 1e4)
    axes, bar = draw(write_grid(tas=(("time", "lat", "lon"), growth, {})), "--log").axes
    assert_allclose(axes.collections[0].get_array(), 100 * (1.02**10 - 1), atol=0.1)
    assert bar.get_xlabel().endswith("(% per decade)")
    figure = draw(write_grid(time=(("time",), DAYS[:9], TIME[2]), steps=slice(9)))
    assert_allclose(figure.axes[0].collections[0].get_array().ravel(), numbers(figure.column))
    assert figure.axes[1].get_xlabel().endswith("(K per year)")


def test_a_count_has_no_marks(draw):
    axes, bar = draw(write_grid(), "--maxcycle", "0", method="breaks").axes
    assert line(axes, "dots") is None
    assert "breaks" in bar.get_xlabel()


@pytest.mark.slow
def test_title_and_units_reach_svg_and_pdf(cli, draw):
    draw(write_grid(), "--title", "Heat <now> & $x$", "--units", "degC")
    picture = Path("map.svg").read_text(encoding="utf-8")
    assert "Heat &lt;now&gt; &amp; " in picture and "(degC per decade)" in picture
    assert cli("batch trend g.nc --out out --plot map.pdf").status == 0
    assert Path("map.pdf").read_bytes().startswith(b"%PDF")


def test_without_the_shorelines_the_map_is_drawn_with_a_warning(draw, monkeypatch):
    assert not draw(write_grid()).sheet.warnings
    monkeypatch.setattr(coastlines, "PACKAGE", "no_such_package.basemap_data")
    figure = draw("g.nc")
    (warning,) = figure.sheet.warnings
    assert "pip install basemap-data" in warning
    assert line(figure.axes[0], "coast") is None
