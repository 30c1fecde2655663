import shutil

import numpy as np
import pandas as pd
import pytest

import smcc
from experiments.report import load, tables, write_report, write_runs
from tests.experiments.table import AWKWARD, made_up_runs


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_runs(made_up_runs(40, AWKWARD), folder)
    write_report(folder)
    return folder


def test_names_stay_text(folder):
    assert list(load(folder).algorithm.unique()) == AWKWARD
    for name in "runs.csv", "summary.csv":
        assert "'=1+1" in set(pd.read_csv(folder / name).algorithm)
    latex, markdown = (folder / "tables.tex").read_text(), (folder / "summary.md").read_text()
    assert all(text in latex for text in (r"\textless{}b\textgreater{}x", r"\$a\_1\$", r"50\%"))
    assert r"\<b\>x" in markdown and r"a\|b" in markdown
    assert {"headline.png", "headline.pdf", "profile.png", "cactus.png"} <= {
        p.name for p in folder.glob("figures/*")
    }


def test_ratios_to_a_bound_stay_apart_and_failures_are_counted():
    runs = made_up_runs(4, ["a"]).assign(
        ratio=[1.0, 1.5, 9.0, np.nan],
        reference_is_optimal=[True, True, False, True],
        status=["optimal", "feasible", "feasible", "crash"],
    )
    line = tables.summary(runs, ["algorithm"], intervals=True).iloc[0]
    assert (line["mean ratio to optimum"], line["worst ratio to optimum"], line["mean ratio to bound"]) == (
        1.25,
        1.5,
        9,
    )
    assert (line["failed"], line["proved"], line["95% from"], line["95% to"]) == (1, 1, 1, 1.5)


def test_paired_tests_and_their_correction():
    assert tables.holm(np.array([0.04, 0.01, 0.03])).tolist() == pytest.approx([0.06, 0.03, 0.06])
    runs = made_up_runs(10, ["a", "b"]).assign(status="feasible")
    runs["makespan"] = [value for i in range(10) for value in (100, 101 + i)]
    line = tables.paired(runs).iloc[0]
    assert (line["first better"], line["second better"], line["p (Holm)"]) == (
        10,
        0,
        pytest.approx(2 / 2**10),
    )


def test_growth_recovers_an_exponent():
    runs = made_up_runs(40, ["a"]).assign(seconds=lambda rows: rows.jobs**2 / 1e6)
    assert tables.growth(runs)["time exponent"].tolist() == [2]


@pytest.mark.parametrize(
    "change",
    [
        {"status": "crash", "makespan": None, "ratio": None, "seconds": None},
        {"jobs": 0, "makespan": 0, "reference": 0, "ratio": 1.0},
        {"makespan": 2**61 + 1, "reference_is_optimal": False},
    ],
)
def test_odd_studies_still_report(tmp_path, change):
    write_runs(made_up_runs(2, ["a", "b"]).assign(**change), tmp_path)
    write_report(tmp_path)
    assert "4 runs on 2 instances" in (tmp_path / "report.html").read_text()
    assert change["makespan"] is None or load(tmp_path).makespan[0] == change["makespan"]


def test_a_folder_that_cannot_be_read(tmp_path):
    with pytest.raises(smcc.SMCCError, match="holds no runs"):
        load(tmp_path)
    (tmp_path / "runs.csv").write_text("a,b\n1,2\n")
    with pytest.raises(smcc.SMCCError, match="lacks the column"):
        load(tmp_path)
    (tmp_path / "study.json").write_text('{"format": 2}')
    with pytest.raises(smcc.SMCCError, match="format 2"):
        load(tmp_path)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_page_in_a_browser(folder):
    from tests.experiments.table import opened

    with opened(folder / "report.html") as (page, problems):
        assert page.locator("#algorithms tbody td:first-child").all_inner_texts() == AWKWARD
        assert page.locator("body b").count() == 0
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        for descending in False, True:
            page.locator("#runs th", has_text="jobs").click()
            jobs = [int(text) for text in page.locator("#runs tbody td:nth-child(3)").all_inner_texts()]
            assert jobs == sorted(jobs, reverse=descending) and len(set(jobs)) > 1
        page.locator("#runs input").fill("=1+1")
        assert set(page.locator("#runs tbody td:nth-child(2)").all_inner_texts()) == {"=1+1"}
        assert "</script>" in page.locator("#failures").inner_text()
    assert problems == []
