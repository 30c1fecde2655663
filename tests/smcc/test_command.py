import json
import os
import pty
import resource
import signal
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import openpyxl
import pytest
from matplotlib import font_manager
from typer.testing import CliRunner

import smcc
from smcc.cli.commands import app

EXAMPLES = Path(__file__).parents[2] / "examples"
ROSTER = [str(EXAMPLES / "rotations.csv"), "--machines-file", str(EXAMPLES / "crews.csv")]
COMMAND = [sys.executable, "-m", "smcc"]
AWKWARD = ["=1+1", "+x", "-y", "@z", "'=q", "<b>x</b>", "$a_1$", "$\\bad$", 'a "b", c', "007"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.json").write_text('{"times": [7, 5, 4, 3, 3, 2], "capacities": [2, 4]}')


def outcome(*arguments, status=0):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def run(*arguments, status=0):
    return outcome(*arguments, status=status).stdout


def test_version_and_help():
    assert run("--version") == f"smcc {smcc.__version__}\n"
    text = run("solve", "--help")
    assert (
        text.index("\nRules:")
        < text.index("--pin-column")
        < text.index("\nSearch:")
        < text.index("Examples:")
    )


def test_long_names_leave_the_table_useful():
    smcc.write(smcc.Instance({f"tests/{'deep/' * 30}test_{j}": j for j in range(9)}, machines=1), "a.json")
    line = run("solve", "a.json").splitlines()[1]
    assert "test_8, " in line and line.endswith("7 more") and len(line) < 120


@pytest.mark.parametrize(
    "arguments", ["-o a.xls", "-o a.html", "-o a.ods --format csv", "-o a.xlsx --format csv"]
)
def test_an_ending_that_is_not_written_is_refused(arguments):
    with pytest.raises(smcc.SMCCError, match="End the name with"):
        run("solve", "small.json", *arguments.split())


def test_a_label_falls_back_on_a_font_that_has_it(monkeypatch, caplog):
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(fonts / "STIXGeneral.ttf")])
    with caplog.at_level("INFO", "smcc"):
        figure = smcc.plot(smcc.solve({"\u306e": 1, "\u6771": 1}, machines=2), "a.png")
    assert "STIXGeneral" in figure.axes[0].texts[0].get_fontfamily()
    assert 'No installed font has "\u6771"' in caplog.text


def test_text_keeps_the_form_of_durations():
    Path("a.csv").write_text("job,time\na,7:35\nb,20:05\nc,12:30\n")
    text = run("solve", "a.csv", "--machines", "2", "--capacity", "2")
    assert "1        20:05     2         2  a, c" in text and "optimal (proved)" in text


def test_text_is_short_for_many_jobs():
    smcc.write(smcc.Instance(range(100_000), machines=5000), "big.json")
    assert len(run("solve", "big.json", "--effort", "quick")) < 3500


def test_json_has_the_fields_of_a_result():
    content = json.loads(
        run("solve", "small.json", "--format", "json", "--algorithm", "ira", "--option", "trace=true")
    )
    result = smcc.solve([7, 5, 4, 3, 3, 2], [2, 4], algorithm="ira")
    assert all(
        content[key] == getattr(result, key) for key in ("makespan", "groups", "loads", "gap", "status")
    )
    assert content["assignment"] == result.assignment.tolist() and len(content["trace"]) == 6


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.xlsx", "out.json"])
def test_what_solve_writes_verify_accepts(name):
    run("solve", *ROSTER, "--output", name)
    assert "is valid" in run("verify", ROSTER[0], name, *ROSTER[1:])
    if name != "out.json":
        assert smcc.read(name, machines=2) == smcc.read(ROSTER[0], machines=2)


def test_names_stay_text():
    smcc.write(smcc.Instance(dict.fromkeys(AWKWARD, 1.5), {"=A": 9, "$\\b$": 9}), "a.json")
    for name in "out.csv", "out.xlsx":
        run("solve", "a.json", "--output", name, "--plot", "out.svg")
        assert list(smcc.read(name, machines=2).names) == AWKWARD
        assert "is valid" in run("verify", "a.json", name)
    assert not any(
        cell[0] in "=+-@" for line in Path("out.csv").read_text().splitlines() for cell in line.split(",")
    )
    assert all(cell.data_type != "f" for row in openpyxl.load_workbook("out.xlsx").active for cell in row)


def test_verify_names_each_violation():
    Path("jobs.csv").write_text("job,time\na,1\nb,2\nc,3\nd,4\n")
    Path("plan.csv").write_text("job,machine\na,0\na,0\nb,0\nc,7\nz,1\n")
    text = run("verify", "jobs.csv", "plan.csv", "--capacities", "1,3", status=1)
    for fault in '"a" is scheduled 2', '"d" is missing', '"z" is not in', '"7", which is not', "0 has 2 jobs":
        assert fault in text
    Path("plan.json").write_text('{"assignment": [0, 0, 1, 1, 1, 1], "makespan": 11}')
    assert "states the makespan 11, and it is 12" in run("verify", "small.json", "plan.json", status=1)


@pytest.mark.parametrize(
    "plan", ["[0, 1, 0, 1, 1, 1]", "[[0, 2], [1, 3, 4, 5]]", "1\n2\n1\n2\n2\n2\n", "0 1 0 1 1 1"]
)
def test_verify_reads_other_tools_schedules(plan):
    Path("plan").write_text(plan)
    assert "at most 8.33% above" in run("verify", "small.json", "plan")


def test_verify_takes_other_spellings_of_a_name():
    smcc.write(smcc.Instance({"Z\u00fcrich 1": 2, "a b": 1, "a  b": 1}, [1, 2]), "a.json")
    Path("plan.json").write_text(json.dumps({"Zu\u0308rich\u00a01": 0.0, "a b": 1.0, "a  b": 1}))
    assert "is valid" in run("verify", "a.json", "plan.json")
    Path("plan.json").write_text(json.dumps({"Z\u00fcrich 1": 0.5, "a b": 1, "a   b": 1}))
    text = run("verify", "a.json", "plan.json", status=1)
    assert "0.5, which is not a machine" in text and '"a   b" is not in the instance' in text


def test_one_workbook_holds_jobs_and_machines():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for rows in [["crew", "capacity"], ["A", 1], ["B", 2]], [["job", "hours"], ["x", 3], ["y", 2], ["z", 1]]:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save("all.xlsx")
    text = run("solve", "all.xlsx", "--machines-file", "all.xlsx", "--format", "csv")
    assert text == "job,hours,machine\nx,3,A\ny,2,B\nz,1,B\n"


def test_the_encoding_holds_for_the_machines_file_and_csv_is_utf8_in_any_locale():
    Path("jobs.csv").write_text("job,hours\nŁódź,3\n", "cp1250")
    Path("crews.csv").write_text("crew,capacity\nZałoga,3\n", "cp1250")
    arguments = ["solve", "jobs.csv", "--machines-file=crews.csv", "--encoding=cp1250", "--format=csv"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, *arguments], capture_output=True, env=environment, check=True)
    assert done.stdout.decode() == "job,hours,machine\nŁódź,3,Załoga\n"


def test_compare_and_algorithms_list_the_registry():
    compared, listed = run("compare", "small.json"), run("algorithms")
    assert "ratio to the optimum" in compared and "differencing" not in compared and "two-machine" in compared
    assert all(f"{name}:" in listed for name in smcc.ALGORITHMS)


@pytest.mark.parametrize(("jobs", "machines"), [(0, 1), (6, 2), (1000, 10), (100_000, 5000)])
def test_plots(jobs, machines):
    result = smcc.solve(range(jobs), machines=machines, effort="quick")
    assert f"makespan {result.makespan}" in smcc.plot(result, "a.png").axes[0].get_title("left")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "No such file"),
        (".", "is a folder"),
        ("small.json --output nowhere/a.csv", "does not exist"),
        ("small.json --output ./small.json", "is the input"),
        ("small.json --plot a.gif", ".png"),
        ("small.json --machines 1000000000000", "at most 1,000,000"),
        ("small.json --capacities 1,1", "6 jobs do not fit"),
        ("small.json --capacity 3 --balanced", "only one of"),
        ("small.json --algorithm iira", 'Did you mean "ira"'),
        ("small.json --option seed=1", "Unknown option"),
        ("-", "Give --machines"),
    ],
)
def test_bad_input_gets_one_line(arguments, message):
    command = [*COMMAND, "solve", *arguments.split()]
    done = subprocess.run(command, input="1\n2\n", capture_output=True, text=True, preexec_fn=cap_memory)
    assert done.returncode == 2 and message in done.stderr and done.stderr.count("\n") == 1


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "algorithms"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""


def test_a_terminal_sees_the_search_and_ctrl_c_keeps_its_best():
    smcc.write(smcc.Instance(np.random.default_rng(0).integers(1, 10**12, 200), machines=40), "hard.json")
    screen, terminal = pty.openpty()
    command = [*COMMAND, "solve", "hard.json", "--time-limit", "120", "--format", "json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "150"}
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    os.close(terminal)
    seen = b""
    while b"makespan" not in seen:
        seen += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    content = json.loads(process.communicate()[0])
    os.close(screen)
    assert content["status"] == "feasible" and content["seconds"] < 120 and process.returncode == 0
