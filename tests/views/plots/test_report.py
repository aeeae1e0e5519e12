import os
import re
import shutil
import subprocess

import pytest

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.schema import Sphere
from srlf_cli.records.log_reader import Log
from srlf_cli.views.review import Review
from tests.support.records import circling, report_figures, write_log

MARKUP = '</script><b id="planted"><a href="#x">$x^$</a>'


def report(*paths):
    page = paths[0].with_suffix(".html")
    Review([Log(path) for path in paths]).write_report(page)
    return page.read_text(encoding="utf-8")


def traces(page, name):
    return [trace for plot in report_figures(page).values() for trace in plot["data"] if trace.get("name") == name]


@pytest.fixture
def marked_up(tmp_path):
    arena = load_arena("lab.yaml").model_copy(
        update={"obstacles": (Sphere(name=MARKUP, center=(1, 0, 1), radius=0.1),)}
    )
    flight = [each._replace(nearest=MARKUP) for each in circling(40)]
    flight[20] = flight[20]._replace(event=f"{MARKUP}: {MARKUP}", filter="active")
    return write_log(tmp_path / "run.csv", flight, arena, note=MARKUP)


def test_opens_with_the_verdict_and_plots_what_was_logged(tmp_path):
    flight = [each._replace(policy_ax=4.0, ax=1.0, cmd_vx=0.7) for each in circling(40)]
    flight[10] = flight[10]._replace(event="pose_gap: for 0.1 s")
    page = report(write_log(tmp_path / "run.csv", flight, filter="paper"))
    assert page.index("Completed; no collision, margin kept.") < page.index("0.300 m") < page.index('id="plot0"')
    first_values = {name: traces(page, name)[0]["y"][0] for name in ("policy", "filtered", "setpoint", "pose age")}
    assert first_values == {"policy": 4.0, "filtered": 1.0, "setpoint": 0.7, "pose age": 10.0}
    assert [trace["x"] for trace in traces(page, "event")] == [[0.5]] * 5
    assert {shape.get("y0") for shape in report_figures(page)["plot1"]["layout"]["shapes"]} == {None, 0.0, 0.03}
    assert {5.0, -5.0} < {shape.get("y0") for shape in report_figures(page)["plot3"]["layout"]["shapes"]}


@pytest.mark.slow
def test_no_closest_approach_is_lost_to_thinning(tmp_path):
    flight = circling(20_000)
    planted = {tick: 0.01 + tick * 1e-7 for start in range(100, 19_000, 700) for tick in (start, start + 2)}
    for tick, gap in planted.items():
        flight[tick] = flight[tick]._replace(clearance=gap)
    page = report(write_log(tmp_path / "run.csv", flight))
    (chart,), (path,) = traces(page, "clearance"), traces(page, "flown")
    assert len(chart["y"]) < 3200
    assert set(planted.values()) <= set(chart["y"]) & set(path["customdata"])


def test_several_flights_are_overlaid_with_the_settings_that_differ(tmp_path):
    page = report(*(write_log(tmp_path / f"{seed}.csv", circling(40), seed=seed, filter="paper") for seed in (1, 2)))
    assert len(traces(page, "1.csv")) == len(traces(page, "2.csv")) > 10
    assert "<td>settings.seed</td><td>1</td><td>2</td>" in page
    assert "settings.filter" not in page


def test_a_name_is_text_in_the_page_and_in_the_plots(marked_up):
    page = report(marked_up)
    assert '<b id="planted">' not in page
    assert "<a href" not in str(report_figures(page))
    assert "&lt;/script&gt;" in str(report_figures(page))


def test_a_name_is_text_in_the_figure(marked_up):
    Review([Log(marked_up)]).write_figure(marked_up.with_suffix(".svg"))
    assert 'id="planted">' not in re.sub(r"<!--.*?-->", "", marked_up.with_suffix(".svg").read_text(), flags=re.DOTALL)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_draws_every_plot_with_no_network(marked_up, tmp_path):
    report(marked_up)
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking", "--disable-component-update"]
    flags = ["--headless", "--enable-unsafe-swiftshader", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--enable-logging=stderr", "--virtual-time-budget=10000", "--dump-dom"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root without it
    page = marked_up.with_suffix(".html").as_uri()
    shown = subprocess.run(["chromium", *offline, *flags, page], capture_output=True, encoding="utf-8", timeout=240)
    assert '<body data-drawn="6">' in shown.stdout
    assert '<b id="planted">' not in shown.stdout
    assert not re.search("Uncaught|Content Security Policy", shown.stderr)
