"""Tables in which a heading, a merged cell or a placeholder changes what the cells mean."""

import openpyxl
import pytest
from typer.testing import CliRunner

import smcc
from smcc.cli.commands import app


@pytest.fixture
def file(tmp_path):
    def write(rows, name="jobs.csv"):
        (tmp_path / name).write_text(rows.replace("/", "\n") + "\n")
        return str(tmp_path / name)

    return write


@pytest.mark.parametrize(
    ("rows", "keywords", "times"),
    [
        ("task,hours,minutes/A,1,30/B,2,5", {"time_column": "hours+minutes"}, [5400, 7500]),
        (
            "task,X (h),Y (min)/A,1,30/B,2,5",
            {"machine_columns": "X (h),Y (min)"},
            [[3600, 1800], [7200, 300]],
        ),
        ("task,duration (mm:ss)/A,20:00/B,0:45", {}, [1200, 45]),
        ("test,timeout (s),took/a,60,3/b,90,7", {}, [3, 7]),
        ("task,hours/Phase 1,24/A,10/B,14/Phase 2,16/C,7/D,9", {"total_row": "drop"}, [10, 14, 7, 9]),
    ],
)
def test_the_times(file, rows, keywords, times):
    assert smcc.read(file(rows), machines=2, **keywords).times.tolist() == times


@pytest.mark.parametrize(
    "rows", ["task,hours/All work,40/A,10/B,14/C,7/D,9", "task,hours/A,10/B,14/Average,12"]
)
def test_a_summary_row_is_a_question(file, rows):
    with pytest.raises(smcc.SMCCError, match="--total-row"):
        smcc.read(file(rows), machines=2)


def test_a_starting_load_in_another_unit_is_refused(file):
    with pytest.raises(smcc.SMCCError, match="another unit"):
        smcc.read(
            file("task,hours/A,1/B,2"), machines_file=file("crew,start load (min)/X,120/Y,0", "crews.csv")
        )


def test_order_numbers_beat_notes_as_names(file):
    assert smcc.read(file("order,hours,note/1012,3,/1013,5,rush/1017,9,call"), machines=2).names == (
        1012,
        1013,
        1017,
    )


def test_a_merged_label_holds_for_its_rows_and_no_is_no_label(tmp_path):
    book = openpyxl.Workbook()
    for row in ["task", "hours", "party"], ["A", 10, "p"], ["B", 14, None], ["C", 7, "no"], ["D", 9, "no"]:
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "jobs.xlsx")
    assert smcc.read(tmp_path / "jobs.xlsx", machines=2, together_column="party").rules == {
        "together": [[0, 1]]
    }


@pytest.mark.parametrize(
    ("schedule", "flags"),
    [("A,X/B,X/C,TBD", []), ("A,X/B,X;Y/C,X", []), ("A,2/B,1/C,1", ["--pin-column", "pin"])],
)
def test_what_is_no_machine_is_not_valid(file, schedule, flags):
    files = file("task,hours,pin/A,10,1/B,14,/C,7,"), file(f"task,crew/{schedule}", "plan.csv")
    outcome = CliRunner().invoke(app, ["verify", *files, "--machines", "2", *flags])
    assert outcome.exit_code == 1 and "is not a machine" in outcome.stdout


def test_a_limit_that_may_be_hours_or_minutes_is_a_question(file):
    outcome = CliRunner().invoke(app, ["pack", file("test,time/a,0:20:10/b,0:04:00"), "--max-load", "25:00"])
    assert "--clock" in str(outcome.exception)
