"""The report cannot be steered by who did well, by copies of an instance, or by mixing unlike instances."""

from itertools import combinations, pairwise

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy import stats

import smcc
from experiments import summary
from experiments.best_completion import best_completion
from experiments.report import statistics, style, tables
from experiments.report.figures import convergence, guarantees, rankings, trends
from experiments.report.findings import findings
from experiments.report.palette import BUILT_IN, Palette
from experiments.runs_table import COLUMNS
from tests.experiments.table import material_of

DEFAULTS = {
    "family": "uniform",
    "kind": "random",
    "capacities": "balanced",
    "jobs": 20,
    "machines": 4,
    "seed": 0,
    "status": "feasible",
    "makespan": 1010,
    "reference": 1000,
    "reference_is_optimal": True,
    "best_makespan": 1000,
    "seconds": 0.01,
    "parameters": "{}",
    "source": "",
    "threads": 1,
}
INSTANCE = ["family", "capacities", "jobs", "machines", "parameters", "source", "seed"]


@pytest.fixture
def made(tmp_path):
    """The report's material for made-up rows, each given by how it differs from `DEFAULTS`."""

    def make(rows):
        runs = pd.DataFrame([{**DEFAULTS, "base": row["algorithm"], **row} for row in rows])
        runs["instance"] = runs[INSTANCE].astype(str).agg("-".join, axis=1)
        runs["makespan"] = runs.makespan.where(runs.status.isin(["feasible", "optimal"]))
        return material_of(
            runs.assign(ratio=runs.makespan / runs.reference).reindex(columns=COLUMNS), tmp_path
        )

    with matplotlib.rc_context(style.SETTINGS):
        yield make


def sentences(material):
    return " ".join(findings(material, tables.paired(material.runs, material.names)))


def test_instances_without_a_proof_stay_in_the_ranking(made):
    """cpsat is exact on the third that it proved, and worse than the plug-in on the whole."""
    rows = []
    for seed in range(30):
        instance = {"seed": seed, "reference_is_optimal": seed < 10}
        rows.append({"algorithm": "cpsat", "makespan": 1000 if seed < 10 else 1030, **instance})
        rows.append({"algorithm": "mine", "makespan": 1005, **instance})
    material = made(rows)
    assert "on all 30 instances (set 1): mine 0.5%; cpsat 2%. 20 of the 30 have no proved" in sentences(
        material
    )
    overview = summary.overview(material.runs, 0)
    assert overview.index("mine") < overview.index("cpsat")


def test_failing_or_skipping_the_hard_instances_gains_nothing(made):
    rows = []
    for seed in range(12):
        easy = seed < 4
        rows.append({"algorithm": "steady", "seed": seed, "makespan": 1010 if easy else 1100})
        for label, status in ("quitter", "timeout"), ("picky", "skipped"):
            rows.append(
                {"algorithm": label, "seed": seed, "makespan": 1000, "status": "feasible" if easy else status}
            )
    material = made(rows)
    whole, part = material.all_comparisons
    assert [(line.label, line.failed) for line in whole.ranking] == [("steady", 0), ("quitter", 8)]
    assert np.isnan(whole.ranking[1].mean) and (part.size, len(part.labels)) == (4, 3)
    pair = tables.paired(material.runs, material.names).iloc[0]
    assert (pair["first better"], pair["second better"]) == (8, 4)
    panels = rankings.profile(material).figure.axes
    assert [[round(line.get_ydata()[-1]) for line in axes.lines] for axes in panels] == [[100, 33], [100] * 3]


def test_copies_within_a_draw_add_no_certainty(made):
    def report(families):
        rows = [
            {
                "algorithm": label,
                "family": family,
                "seed": seed,
                "makespan": 1000 + (label == "b") * (50 + seed**2),
            }
            for family in families
            for seed in range(6)
            for label in "ab"
        ]
        material = made(rows)
        line = material.all_comparisons[0].ranking[1]
        return line.low, line.high, tables.paired(material.runs, material.names)["p (Holm)"][0]

    excess = (50 + np.arange(6) ** 2) / 10
    usual = *stats.t.interval(0.95, 5, excess.mean(), stats.sem(excess)), 2 / 2**6
    assert report("u") == pytest.approx(usual) and report("uvwxyz") == pytest.approx(usual)
    assert statistics.holm(np.array([0.04, 0.01, 0.03])).tolist() == pytest.approx([0.06, 0.03, 0.06])


def test_the_headline_keeps_the_two_kinds_of_growth_apart(made):
    """The excess falls with the jobs a machine and rises with the machines."""
    shapes = {(20, 10), (50, 10), (100, 10), (10, 2), (100, 20), (30, 7), (1000, 20)}
    rows = [
        {
            "algorithm": "ira",
            "jobs": n,
            "machines": k,
            "seed": seed,
            "makespan": 1000 + 1000 * k * k // n + seed,
        }
        for n, k in shapes
        for seed in range(3)
    ]
    left, right = trends.headline(made(rows)).figure.axes
    assert left.get_title().startswith("10 machines") and right.get_title().startswith("5 jobs a machine")
    assert left.lines[0].get_xydata().round().tolist() == [[20, 500], [50, 200], [100, 100]]
    assert right.lines[0].get_xydata().round().tolist() == [[10, 40], [50, 200], [100, 400]]


@pytest.mark.parametrize(
    "change",
    [
        lambda n: {"machines": n // 10 + 3},
        lambda n: {"parameters": f'{{"high": {n}}}'},
        lambda n: {"family": f"f{n}"},
        lambda n: {"time_limit": n},
        lambda n: {"kind": "file", "source": f"{n}.csv"},
    ],
)
def test_no_line_joins_points_that_differ_in_two_things(made, change):
    rows = [{"algorithm": "a", "jobs": n, "seed": seed} for n in (20, 40, 80) for seed in range(3)]
    assert trends.headline(made(rows)) and trends.time_by_size(made(rows))
    mixed = made([row | change(row["jobs"]) for row in rows])
    assert trends.headline(mixed) is trends.time_by_size(mixed) is trends.ratio_by_parameter(mixed) is None


def test_a_parameter_gets_its_own_sweep(made):
    rows = [
        {"algorithm": "a", "parameters": f'{{"high": {h}, "low": 1}}', "makespan": 1000 + h}
        for h in (10, 20, 90)
    ]
    (axes,) = trends.ratio_by_parameter(made(rows)).figure.axes
    assert axes.get_xlabel() == "high" and axes.lines[0].get_ydata() == pytest.approx([1, 2, 9])


def test_no_exponent_is_fitted_to_a_run_at_its_limit(made):
    rows = [
        {"algorithm": label, "jobs": n, "time_limit": limit, "seconds": min(n**2 / 1e4, limit)}
        for n in (10, 20, 40, 80, 160, 320)
        for label, limit in (("later", 1), ("soon", 0.02))
    ]
    table = tables.growth(trends.first_size_sweeps(made(rows)))
    assert table[["algorithm", "to jobs", "time exponent"]].to_numpy().tolist() == [["later", 80, 2]]


def test_an_overrun_is_marked_wherever_it_is_ranked(made):
    rows = [
        {"algorithm": label, "seed": seed, "time_limit": 1, "seconds": seconds}
        for seed in range(3)
        for label, seconds in (("late", 1.9), ("punctual", 1.04))
    ]
    material = made(rows)
    ticks = [text.get_text() for text in rankings.ranking(material).figure.axes[0].get_yticklabels()]
    places = [
        tables.ranking(material.all_comparisons, material.names).to_string(),
        tables.paired(material.runs, material.names).to_string(),
        tables.by_family(material.runs).to_string(),
        summary.overview(material.runs, 0),
        sentences(material),
        " ".join(ticks),
    ]
    assert all("late †" in text and "punctual †" not in text for text in places)


def test_a_plug_in_that_chooses_its_instances_is_marked(made):
    rows = [{"algorithm": "steady", "seed": seed, "makespan": 1000 + 10 * seed} for seed in range(6)]
    for seed in range(6):
        status = "feasible" if seed < 3 else "skipped"
        rows.append({"algorithm": "picky", "seed": seed, "status": status, "declined": seed >= 3})
        rows.append({"algorithm": "capped", "seed": seed, "status": status})
    material = made(rows)
    assert list(material.names.values()) == ["steady", "picky ‡", "capped"]
    assert "‡ picky declined 3 instances" in sentences(material)
    for text in rankings.ranking(material).caption, summary.overview(material.runs, 0):
        assert "‡ marks a plug-in" in text and "†" not in text


def test_no_two_labels_look_alike():
    bases = {f"auto {n} s": "auto" for n in range(4)} | {name: name for name in ("auto", "lpt", "a:f", "b:f")}
    palette = Palette(bases)
    assert len({palette.colour(label) for label in bases}) == len(bases)
    assert palette.colour("auto") == Palette({"auto 1 s": "auto"}).colour("auto 1 s")
    assert all(one[0] != other[0] and one[1] != other[1] for one, other in combinations(BUILT_IN.values(), 2))


@pytest.mark.parametrize(
    "points", [(0.018, 0.074), (1e-6, 600), (900, 1000, 1100, 5000), (10, 1e6), (27.71875, 111)]
)
def test_ticks_do_not_collide(points):
    with matplotlib.rc_context(style.SETTINGS):
        figure, (axes, _) = style.panels("", 2)
        axes.plot(points, points)
        style.log_x(axes, "x", points)
        FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in axes.get_xticklabels()]
    assert len(boxes) > 1 and all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_ira_is_held_against_what_its_guarantee_allows(made):
    rows = [
        {"algorithm": "ira", "seed": s, "makespan": 1100 + 100 * s, "ceiling": 1400 + 200 * s} for s in (0, 1)
    ]
    _, right = guarantees.ira_against_optimum(made(rows)).figure.axes
    assert right.lines[1].get_xydata().round().tolist() == [[40, 10], [60, 20]]


def test_a_convergence_curve_is_over_all_its_instances(made):
    runs = made([{"algorithm": "a", "seed": seed, "seconds": 1, "time_limit": 1} for seed in (0, 1)]).runs
    points = {
        "instance": runs.instance[[0, 0, 1]],
        "seconds": [0.001, 0.1, 0.01],
        "makespan": [1500, 1100, 1300],
    }
    curve = convergence.mean_curve(runs, pd.DataFrame(points))
    assert curve.index[0] == pytest.approx(0.01) and curve.round(6).unique().tolist() == [40, 20, 1]


def test_anytime_algorithms_meet_on_the_instances_that_both_take(made):
    """Neither takes all of the other's instances. One that answers once is a dot at its slowest run."""
    takes = {"a": range(11), "b": range(1, 12), "once": range(1, 11)}
    rows = [
        {"algorithm": label, "seed": seed, "seconds": seed + 1} for label in takes for seed in takes[label]
    ]
    material = made(rows)
    material.curves = material.runs[material.runs.algorithm != "once"].assign(seconds=0.1, makespan=1500)
    (axes,) = convergence.convergence(material).figure.axes
    assert axes.get_title() == "10 instances"
    starts = [(*line.get_xydata()[0].round(6), len(line.get_xdata()) > 1) for line in axes.lines]
    assert starts == [(0.1, 50, True), (0.1, 50, True), (11, 1, False)]


def test_a_caption_says_what_its_figure_lacks(made):
    rows = [
        {"algorithm": "a", "family": f"f{family}", "jobs": jobs, "seed": seed}
        for family in range(8)
        for jobs in (20, 40, 80)
        for seed in range(2)
    ]
    caption = trends.ratio_by_size(made(rows)).caption
    assert (
        "2 further sweeps" in caption and "too few seeds for an interval" in caption and "95%" not in caption
    )


def test_a_step_done_best_moves_only_its_own_jobs():
    result = smcc.evaluate(smcc.Instance([9, 7, 4, 3, 1], [3, 3]), [0, 0, 0, 1, 1])
    assert [best_completion(result, freed, 0) for freed in ([], [2], [1, 2], range(5))] == [
        (20, 20),
        (16, 16),
        (13, 13),
        (12, 12),
    ]
