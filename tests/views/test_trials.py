import csv
import json
import statistics

import numpy as np
import pytest
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from srlf_cli.records.intervals import Interval
from srlf_cli.views.plots import charts
from srlf_cli.views.trials import GroupScore, table_bytes
from tests.support.records import report_figures


def srlf(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    """Two policies, two disturbances and three seeds: its folder, its logs and its rows."""
    folder = tmp_path_factory.mktemp("campaign")
    flags = [
        "--policy",
        "sppof.onnx",
        "--policy",
        "ssacf.onnx",
        "--disturbance",
        "none,fan",
        "--seeds",
        3,
        "--duration",
        2,
    ]
    result = srlf("evaluate", *flags, "--logs", folder / "logs", "--table", folder / "own.csv", "--json")
    return folder, sorted((folder / "logs").glob("*.csv")), json.loads(result.stdout)["flights"]


def test_the_logs_of_a_campaign_verify_and_are_not_overwritten(campaign):
    folder, logs, _ = campaign
    assert (len(logs), "12 of 12 logs are verified" in srlf("replay", *logs, "--verify").stdout) == (12, True)
    again = srlf("evaluate", "--seeds", 1, "--logs", folder / "logs")
    assert (again.exit_code, "already exists" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "groups"),
    [
        ([], ["sppof.onnx", "ssacf.onnx"]),
        (["--group-by", "disturbance"], ["fan", "none"]),
        (["--group-by", "seed"], ["seed 0", "seed 1", "seed 2"]),
        (["--group-by", "margin", "--group-by", "policy"], ["margin 0.03, sppof.onnx", "margin 0.03, ssacf.onnx"]),
    ],
)
def test_logs_are_grouped_by_policy_or_by_any_setting(campaign, flags, groups):
    found = json.loads(srlf("replay", *campaign[1], "--json", *flags).stdout)["groups"]
    assert [(each["group"], each["flights"]) for each in found] == [(name, 12 // len(groups)) for name in groups]


def test_a_setting_that_no_log_has_is_refused(campaign):
    result = srlf("replay", *campaign[1], "--group-by", "fliter")
    assert (result.exit_code, "Did you mean 'filter'" in result.stderr) == (2, True)


def test_replay_and_evaluate_write_the_same_table_of_the_flights_own_figures(campaign, tmp_path):
    folder, logs, flights = campaign
    srlf("replay", *logs, "--group-by", "policy", "--group-by", "disturbance", "--table", tmp_path / "a.csv")
    tables = [list(csv.DictReader(path.read_text().splitlines())) for path in (tmp_path / "a.csv", folder / "own.csv")]
    assert sorted(list(row.values())[1:] for row in tables[0]) == sorted(list(row.values())[1:] for row in tables[1])
    assert float(tables[1][0]["rms_error_mean"]) == pytest.approx(
        statistics.fmean(each["rms_error"] for each in flights[:3])
    )


def test_a_groups_name_stays_text_in_latex_and_in_a_spreadsheet():
    unknown = Interval(np.nan, np.nan, np.nan)
    scores = [GroupScore(r"=a_b & \input{x}", 2, 2, 0, 0.1, Interval(0.2, 0.1, 0.3), unknown, None, unknown, unknown)]
    assert (
        r"=a\_b \& \textbackslash{}input\{x\} & 2/2 & 0 & 0.100 & 0.200 $\pm$ 0.100 \\"
        in table_bytes(scores, ".tex").decode()
    )
    assert table_bytes(scores, ".csv").decode().splitlines()[1].startswith("'=a_b")


@pytest.mark.slow
def test_the_report_has_one_verdict_and_each_groups_mean_within_its_range(campaign, tmp_path):
    _, logs, _ = campaign
    assert srlf("replay", *logs, "--report", tmp_path / "a.html", "--plot", tmp_path / "a.png").exit_code == 0
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    band, mean, _, other = report_figures(page)["plot2"]["data"]
    least, most = band["y"][: len(mean["y"])], band["y"][len(mean["y"]) :][::-1]
    assert (page.count('class="verdict'), mean["name"], other["name"]) == (1, "sppof.onnx", "ssacf.onnx")
    assert (least < mean["y"]).all()
    assert (mean["y"] < most).all()


@pytest.mark.parametrize("count", [2, 7, 30])
def test_no_two_groups_share_a_colour(count):
    flights = [charts.Flight("", str(index), None, None, None, None) for index in range(count)]
    assert len(set(charts.colours(flights).values())) == count
