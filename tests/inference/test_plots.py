import io
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import bivexp
from bivexp._results.drawing import literal
from support import real

PLOT_TYPES = ["reliability", "pairs", "probability", "profile"]
LIFETIMES = bivexp.freund(1, 1.2, 1.4, 1.6).rvs(60, rng=1)
GUARANTEED = bivexp.freund_symmetric(10, 5, loc=5).rvs(30, rng=1)

FITS = {
    "type I": lambda: bivexp.marshall_olkin.fit(bivexp.datasets.parallel_type1()),
    "diabetic": lambda: bivexp.marshall_olkin_weibull.fit(real.pairs("real/diabetic.csv")),
    "intervals": lambda: bivexp.freund.fit(
        LIFETIMES, censoring=bivexp.IntervalCensoring([0.2, 0.5, 1, 2])
    ),
    "unseen": lambda: bivexp.freund.fit(
        LIFETIMES, censoring=bivexp.SystemTest(1, partial="unseen")
    ),
    "boundary": lambda: bivexp.marshall_olkin.fit(bivexp.marshall_olkin(1, 2, 0).rvs(40, rng=2)),
    "loc": lambda: bivexp.freund_symmetric.fit(GUARANTEED, floc=None),
    "unbiased": lambda: bivexp.freund_symmetric.fit(GUARANTEED, floc=None, method="umvue"),
    "one pair": lambda: bivexp.freund_symmetric.fit([[1.0, 2.0]]),
    "late": lambda: bivexp.freund.fit(entering(LIFETIMES + 2, 2)),
    "late, loc": lambda: bivexp.freund_weibull.fit(entering(GUARANTEED, 4), floc=None, fix_c=1.2),
    "nanoseconds": lambda: bivexp.freund.fit(LIFETIMES * 1e-9),
}


def entering(times, entry):
    return bivexp.CensoredPairs.right_censored(times, times < 0, entry=entry)


def assert_all_in_view(ax):
    ax.figure.draw_without_rendering()
    points = [line.get_xydata() for line in ax.lines if line.get_transform() is ax.transData]
    points += [c.get_offsets() for c in ax.collections if c.get_offset_transform() is ax.transData]
    for values, (low, high) in zip(
        np.concatenate(points).T, (ax.get_xlim(), ax.get_ylim()), strict=True
    ):
        assert low <= np.nanmin(values) <= np.nanmax(values) <= high


def draw(fit, size=(6.4, 4.8), **options):
    return fit.plot(Figure(size).subplots(), **options)


def artist(ax, start):
    (found,) = (a for a in (*ax.lines, *ax.collections) if a.get_label().startswith(start))
    return found


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def band_at(ax, t):
    """The two edges of the first band, at one of its own times near `t`."""
    x, y = ax.collections[0].get_paths()[0].vertices.T
    nearest = x[np.abs(x - t).argmin()]
    return nearest, (y[x == nearest].min(), y[x == nearest].max())


def assert_legend_hides_nothing(ax):
    ax.figure.draw_without_rendering()
    box, room = ax.get_legend().get_window_extent(), ax.get_window_extent()
    assert room.x0 < box.x0 < box.x1 < room.x1
    assert box.y1 < room.y1
    heights = [line.get_ydata() for line in ax.lines]
    for collection in ax.collections:
        if collection.get_offset_transform() is ax.transData:
            heights.append(collection.get_offsets()[:, 1])
        else:
            heights += [path.vertices[:, 1] for path in collection.get_paths()]
    _, floor = ax.transData.inverted().transform((box.x0, box.y0))
    assert np.nanmax(np.concatenate(heights)) < floor


@pytest.fixture(scope="module")
def fit():
    return FITS["type I"]()


@pytest.mark.parametrize("plot_type", PLOT_TYPES)
@pytest.mark.parametrize("case", FITS)
@pytest.mark.sweep
def test_axes_are_labelled_and_the_legend_hides_nothing(case, plot_type):
    ax = draw(FITS[case](), plot_type=plot_type)
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert_legend_hides_nothing(ax)


@pytest.mark.parametrize("plot_type", PLOT_TYPES)
def test_the_legend_fits_a_small_panel(fit, plot_type):
    assert_legend_hides_nothing(draw(fit, (3.2, 3), plot_type=plot_type))


@pytest.mark.parametrize("plot_type", ["reliability", "probability"])
def test_curves_differ_without_colour(fit, plot_type):
    ax = draw(fit, plot_type=plot_type, system=["parallel", "series", "x", "y"])
    assert len({(line.get_linestyle(), line.get_marker()) for line in ax.lines}) == 8


def test_reliability_shows_the_fit_its_interval_and_the_empirical_steps(fit):
    ax = draw(fit, system="series", confidence_level=0.8)
    t, values = artist(ax, "series: fit, 80% band").get_data()
    assert values == pytest.approx(np.exp(-sum(fit[:3]) * t))
    time, edges = band_at(ax, 5)
    assert edges == pytest.approx(tuple(fit.reliability(time, "series").confidence_interval(0.8)))
    t, values = artist(ax, "series: empirical").get_data()
    assert values == pytest.approx(bivexp.empirical_reliability(fit.data, t, "series").value)


def test_an_interpolated_band_is_close_to_the_profile_interval():
    pairs = bivexp.freund_weibull(1, 1, 2, 2, 2.5, loc=5).rvs(60, rng=1)
    fit = bivexp.freund_weibull.fit(pairs, floc=None, fix_c=2.5)
    time, edges = band_at(draw(fit, system="series"), 5.7)
    exact = fit.reliability(time, "series").confidence_interval()
    assert edges == pytest.approx(tuple(exact), abs=0.003)


@pytest.mark.parametrize("case", ["intervals", "unseen"])
def test_no_empirical_steps_without_right_censored_data(case):
    assert labels(draw(FITS[case]())) == ["parallel: fit, 95% band", "series: fit, 95% band"]


def test_a_long_guarantee_time_does_not_squeeze_the_curves():
    start, _ = draw(bivexp.freund.fit(LIFETIMES + 1000, floc=1000)).get_xlim()
    assert 995 < start < 1000


def test_ticks_follow_a_zoom_and_stop_at_one(fit):
    ax = draw(fit)
    assert ax.get_yticks().max() == 1
    ax.set_ylim(0.9, 1)
    assert (ax.get_yticks() > 0.9).sum() >= 3


def test_pairs_marks_each_kind_of_row_and_counts_weights():
    times = [[1, 2], [3, 3], [5, 1], [2, 5], [5, 5], [9, 8]]
    censored = [[0, 0], [0, 0], [1, 0], [0, 1], [1, 1], [0, 0]]
    data = bivexp.CensoredPairs.right_censored(times, censored, weights=[4, 1, 2, 1, 3, 0])
    ax = draw(bivexp.marshall_olkin.fit(data), plot_type="pairs")
    assert {c.get_label(): c.get_offsets().tolist() for c in ax.collections} == {
        "both failed (4)": [[1, 2]],
        "failed together (1)": [[3, 3]],
        "X censored (2)": [[5, 1]],
        "Y censored (1)": [[2, 5]],
        "both censored (3)": [[5, 5]],
    }
    assert len({c.get_paths()[0].vertices.tobytes() for c in ax.collections}) == 5


def test_pairs_shows_unseen_survivors_at_the_stop():
    working = (LIFETIMES.max(1) > 1).sum()
    ax = draw(FITS["unseen"](), plot_type="pairs")
    points = artist(ax, f"system still working ({working})").get_offsets()
    assert points.tolist() == [[1, 1]] * working


def test_pairs_names_its_interval_bars():
    assert "interval of a failure" in labels(draw(FITS["intervals"](), plot_type="pairs"))


def test_a_weibull_life_is_straight_on_the_probability_plot():
    fit = bivexp.marshall_olkin_weibull.fit(bivexp.datasets.series_random(), fix_c=2)
    ax = draw(fit, plot_type="probability", system="series")
    t, heights = artist(ax, "series: fit").get_data()
    assert heights == pytest.approx(np.log(sum(fit[:3])) + 2 * np.log(t))
    assert ax.get_xscale() == "log"
    assert ax.yaxis.get_major_formatter()(0.0, 0) == "63.2"


@pytest.mark.parametrize(
    ("case", "name", "end"),
    [
        ("type I", "lambda1", "low"),
        ("type I", "lambda1", "high"),
        ("boundary", "lambda3", "high"),
        ("loc", "loc", "low"),
    ],
)
def test_the_profile_meets_its_cut_off_at_the_limit(case, name, end):
    fit = FITS[case]()
    ax = draw(fit, plot_type="profile", parameter=name, confidence_level=0.9)
    limit = getattr(getattr(fit.confidence_interval(0.9, method="profile"), end), name)
    height = np.interp(limit, *artist(ax, "profile").get_data())
    assert height == pytest.approx(artist(ax, "90% cut-off").get_ydata()[0], abs=0.01)


@pytest.mark.parametrize("plot_type", PLOT_TYPES)
@pytest.mark.parametrize(("shared", "units"), [(False, (10, 1)), (True, (1, 10))], ids=str)
def test_a_second_fit_hides_nothing(shared, units, plot_type):
    panels = Figure((12, 6)).subplots(1, 1 + shared, sharex=True, sharey=True, squeeze=False)[0]
    for ax, unit in zip(panels[[0, -1]], units, strict=True):
        bivexp.freund.fit(LIFETIMES * unit).plot(ax, plot_type=plot_type)
    for ax in panels:
        assert ax.get_autoscale_on()
        assert_all_in_view(ax)
        assert_legend_hides_nothing(ax)


@pytest.mark.parametrize("plot_type", PLOT_TYPES)
def test_limits_that_the_user_set_are_kept(fit, plot_type):
    ax = Figure().subplots()
    ax.set(xlim=(1, 2), ylim=(0.5, 0.7))
    fit.plot(ax, plot_type=plot_type)
    assert (ax.get_xlim(), ax.get_ylim()) == ((1, 2), (0.5, 0.7))


def test_the_legends_strip_does_not_pile_up(fit):
    ax = draw(fit, plot_type="pairs")
    limits = ax.get_ylim()
    for _ in range(3):
        for markers in list(ax.collections):
            markers.remove()  # so that the legend keeps its size
        fit.plot(ax, plot_type="pairs", label="")
    assert ax.get_ylim() == pytest.approx(limits)


@pytest.mark.parametrize("plot_type", ["reliability", "probability", "profile"])
def test_overlaid_fits_differ_in_style_and_name(fit, plot_type):
    options = {"plot_type": plot_type, "system": "x"}
    ax = draw(fit, label="mine", **options)
    other = bivexp.marshall_olkin_weibull.fit(fit.data)
    other.plot(other.plot(ax, **options), **options)
    names = ["mine", "marshall_olkin_weibull", "marshall_olkin_weibull (2)"]
    curve = "profile" if plot_type == "profile" else "X: fit"
    lines = [artist(ax, f"{name}, {curve}") for name in names]
    assert len({line.get_linestyle() for line in lines}) == 3
    assert len({line.get_color() for line in lines}) == 3
    assert sum("empirical" in label for label in labels(ax)) == (plot_type != "profile")
    assert ax.get_title() == "marshall_olkin, marshall_olkin_weibull"


TEXTS = ["$5 to $10", "$1 (10%) - $2", "_spare", r"a\$b$, <c> & #1^{~|"]


class own_gen(bivexp.rv_bivariate):
    parameters = {"_rate": "rate"}

    def chain(self, _rate):
        return _rate, _rate, 0, 2 * _rate, 2 * _rate, 1


def printed(ax):
    """The texts as they are drawn; mathematics is set sign by sign, and so is not among them."""
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file := io.StringIO(), format="svg")
    texts = ElementTree.fromstring(file.getvalue()).findall(".//{*}text")
    return [(text.text or "").strip() for text in texts]


@pytest.mark.parametrize("plot_type", PLOT_TYPES)
@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.sweep
def test_names_and_labels_stay_text(text, plot_type):
    data = FITS["intervals"]().data if plot_type == "pairs" else LIFETIMES
    fit, options = own_gen(text).fit(data), {"plot_type": plot_type, "system": "x"}
    entries = labels(draw(fit, **options))
    ax = draw(fit, (12, 6), label=text, **options)
    fit.plot(ax, **options).legend()
    expected = {text, *(f"{text}, {entry}" for entry in entries), f"{text} (2), {entries[0]}"}
    if plot_type == "profile":
        expected.add("_rate")
    assert expected <= set(printed(ax))
    assert len(labels(ax)) == 2 * len(entries) - ("X: empirical" in entries)


@pytest.mark.parametrize("parse_math", [True, False])
@pytest.mark.parametrize("column", ["_price", "US$"])
def test_columns_and_levels_stay_text(column, parse_math):
    fit = bivexp.freund_symmetric.regress(LIFETIMES, {column: TEXTS * 15})
    with pyplot.rc_context({"text.parse_math": parse_math}):
        ax = draw(fit, covariates={column: TEXTS})
    assert {f"{column} = {text}, parallel: fit, 95% band" for text in TEXTS} <= set(printed(ax))


def test_tex_is_given_the_escapes_that_it_needs():
    with pyplot.rc_context({"text.usetex": True}):
        assert literal("95% of a_1 & $2 < #3") == r"95\% of a\_1 \& \$2 $<$ \#3"


def test_the_users_own_mathematics_is_still_set(fit):
    ax = draw(fit)
    ax.set_title(r"$\lambda$, $\mu$, $\lambda$")
    ax.plot([1], [1], label=r"$\beta$")
    fit.plot(ax)
    assert ax.get_title() == r"$\lambda$, $\mu$, $\lambda$, marshall_olkin"
    assert not any("$" in text for text in printed(ax))


def test_a_title_at_the_side_names_every_family(fit):
    with pyplot.rc_context({"axes.titlelocation": "left"}):
        ax = fit.plot(draw(FITS["unseen"]()))
    assert ax.get_title("left") == "freund, marshall_olkin"


def test_overlaid_pairs_differ_without_colour(fit):
    ax = fit.plot(draw(fit, plot_type="pairs", label="a"), plot_type="pairs", label="b")
    first, second = (artist(ax, f"{name}, both failed") for name in "ab")
    assert second.get_sizes() > first.get_sizes()
    assert len(second.get_facecolor()) == 0


@pytest.mark.parametrize("early", [0, 1], ids=["all late", "one early failure"])
def test_after_late_entry_the_fit_is_conditional_like_the_steps(early):
    times = np.vstack([np.full((early, 2), [0.5, 0.6]), LIFETIMES + 2])
    fit = bivexp.freund_weibull.fit(entering(times, [0] * early + [2] * 60))
    total, name = fit.params.alpha + fit.params.beta, "series given both work at 2"
    ax = draw(fit, system="series")
    t, values = artist(ax, f"{name}: fit").get_data()
    assert values == pytest.approx(np.exp(-total * (t**fit.params.c - 2**fit.params.c)))
    time, (low, high) = band_at(ax, 2.3)
    assert low < np.interp(time, t, values) < high
    t, values = artist(ax, f"{name}: empirical").get_data()
    assert values == pytest.approx(((LIFETIMES + 2).min(1)[:, None] > t).mean(0))
    t, heights = artist(
        draw(fit, plot_type="probability", system="series"), f"{name}: fit"
    ).get_data()
    assert heights == pytest.approx(np.log(total * (t**fit.params.c - 2**fit.params.c)))


def test_steps_end_with_the_records_and_fade_where_pairs_are_out_of_sight():
    ax = draw(bivexp.freund.fit(LIFETIMES, censoring=bivexp.TypeI(0.2, 1)))
    assert artist(ax, "series: empirical").get_xdata()[-1] == 0.2
    assert artist(ax, "parallel: empirical").get_xdata()[-1] == 0.2
    assert artist(ax, "parallel: not all watched").get_xdata()[[0, -1]].tolist() == [0.2, 1]


def test_the_default_is_the_current_axes(fit):
    figure, ax = pyplot.subplots()
    try:
        assert fit.plot() is ax
    finally:
        pyplot.close(figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plot_type": "pair"}, "probability"),
        ({"system": "paralel"}, "series"),
        ({"system": []}, "series"),
        ({"system": 0}, "series"),
        ({"plot_type": "profile", "parameter": "loc"}, "lambda3"),
        ({"confidence_level": 95}, "confidence_level"),
        ({"ax": "pairs"}, "plot_type="),
    ],
)
def test_bad_options_are_refused_before_a_figure_opens(fit, options, message):
    before = pyplot.get_fignums()
    with pytest.raises(ValueError, match=message):
        fit.plot(**options)
    assert pyplot.get_fignums() == before


def test_without_matplotlib_fits_work_and_plots_say_what_to_install():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import bivexp; "
        "bivexp.freund.fit(bivexp.datasets.system_test()).plot()"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stderr.endswith("ImportError: Plots need matplotlib: pip install matplotlib\n")
