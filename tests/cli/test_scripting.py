"""What a script that calls the command relies on."""

import json
import os
import subprocess
import sys

import pytest
from support import run


@pytest.fixture(autouse=True)
def _files(stations, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations.pr[:, 0] = 0
    stations.to_netcdf("good.nc")
    (tmp_path / "bad.nc").write_text("?")


def test_json_summary_is_all_of_stdout():
    for state in ("written", "skipped"):
        result = run("batch", "good.nc", "bad.nc", "--out-dir", "out", "--json")
        summary = json.loads(result.stdout)
        good, bad = summary["files"]
        assert result.exit_code == 1 and summary[state] == summary["failed"] == 1
        assert good["state"] == state and good["status"] == {"good": 5, "all_dry": 1}
        assert "bad.nc" in bad["error"] and "bad.nc: FAILED" in result.stderr


def test_quiet_prints_only_errors():
    assert not run("fit", "good.nc", "-o", "fit.nc", "--quiet").output
    result = run("batch", "good.nc", "bad.nc", "--out-dir", "out", "-q")
    assert not result.stdout and "FAILED" in result.stderr


@pytest.mark.parametrize(
    "mistake",
    [
        ["--season", "autumn"],
        ["--confidence", "95"],
        ["--durations", "soon"],
        ["--durations", "2D", "--k", "100"],
        ["--at", "1"],
        ["--units", "nonsense"],
        ["--memory-limit", "lots"],
        ["--no-such-option"],
    ],
)
def test_bad_usage_exits_with_2_before_any_work(mistake, tmp_path):
    result = run("batch", "good.nc", "--out-dir", "out", *mistake)
    assert result.exit_code == 2 and "Error:" in result.stderr and not (tmp_path / "out").exists()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal():
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    command = [sys.executable, "-m", "xstablesums", "fit", "good.nc", "-o", "fit.nc"]
    subprocess.run(command, stderr=theirs, stdout=theirs, check=True)
    shown = os.read(ours, 100_000)
    os.close(ours)
    os.close(theirs)
    assert b"task" in shown


def test_how_the_input_is_read_is_a_setting(stations):
    stations.pr.sel(station="B").to_series().round(1).to_csv("gauge.csv")
    command = ["batch", "gauge.csv", "--out-dir", "out", "--input-units"]
    assert "1 written" in run(*command, "mm").stdout
    assert "other settings" in run(*command, "inch").stderr
