import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_the_packages_and_their_data(tmp_path):
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(command, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("smcc_scheduling-*.whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {"smcc/py.typed", "generators/families.py", "experiments/report/page.html"} <= names
    assert "experiments/studies/default.toml" in names and not any(name.endswith(".nbi") for name in names)
