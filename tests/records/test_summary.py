import json
import math
import pickle

import pytest

from srlf_cli.records.log_reader import Log
from srlf_cli.records.summary import MAX_EVENTS, SUMMARY_COLUMNS, SummaryBuilder, summarise
from srlf_cli.views.summary import verdict
from tests.support.records import circling, record, save, simulated


def test_a_collision_is_one_spell_below_zero_however_long():
    gaps = [0.1, -0.01, -0.02, math.nan, -0.01, 0.0, 0.02, -0.05, 0.1]
    summary = summarise([record(t, clearance=gap, nearest=f"at {t}") for t, gap in enumerate(gaps)], margin=0.03)
    assert (summary.collisions, summary.below_margin_ticks) == (2, 6)
    assert (summary.min_clearance, summary.min_clearance_t, summary.nearest) == (-0.05, 7, "at 7")
    assert summary.clearance_source == "estimated"


def test_the_truth_overrules_the_estimate():
    summary = summarise([record(clearance=0.2, true_clearance=-0.01, true_x=0.3, true_y=0.4, true_z=1.0)])
    assert (summary.collisions, summary.min_clearance, summary.clearance_source) == (1, -0.01, "true")
    assert summary.rms_error == pytest.approx(0.5)


def test_error_is_against_the_reference_as_written_and_only_while_tracking():
    summary = summarise([record(phase="takeoff", x=9.0), record(x=0.3, target_x=0.3), record(y=-0.4)])
    assert summary.rms_error == pytest.approx(math.sqrt((0.09 + 0.16) / 2))
    assert summary.max_error == pytest.approx(0.4)


def test_interventions_are_a_share_of_tracking_and_fallbacks_count_in_every_phase():
    tracking = [record(filter=status) for status in ("pass", "pass", "limit", "active", "inside")]
    summary = summarise([*tracking, record(phase="land", filter="infeasible"), record(phase="land", filter="active")])
    assert (summary.intervention_rate, summary.limit_rate) == (0.4, 0.2)
    assert (summary.infeasible_ticks, summary.fallback_ticks) == (1, 2)


def test_timing_percentiles_are_good_to_one_percent():
    summary = summarise(record(compute_ms=count / 100) for count in range(1, 1001))
    assert (summary.compute_ms_median, summary.compute_ms_p99) == pytest.approx((5.0, 9.9), rel=0.011)
    assert summary.compute_ms_max == 10.0


@pytest.mark.parametrize(
    ("last", "ok", "level", "words"),
    [
        (record(outcome="completed"), True, "good", "margin kept"),
        (record(outcome="completed", clearance=0.01), True, "warning", "inside the margin for 1 tick"),
        (record(outcome="completed", clearance=-0.01), False, "bad", "1 collision"),
        (record(outcome="aborted"), False, "warning", "operator"),
        (record(outcome="failsafe"), False, "bad", "failsafe"),
        (record(), False, "warning", "log ends before the flight"),
    ],
)
def test_the_verdict_follows_outcome_and_clearance(last, ok, level, words):
    summary = summarise([record(), last], margin=0.03)
    assert (summary.ok, verdict(summary).level) == (ok, level)
    assert words in verdict(summary).text


def test_no_ticks_still_give_strict_json():
    figures = json.loads(json.dumps(summarise([]).as_dict(), allow_nan=False))
    assert (figures["outcome"], figures["ticks"], figures["rms_error"]) == ("incomplete", 0, None)


def test_memory_stays_flat_and_every_event_is_counted():
    builder, sizes = SummaryBuilder(), []
    for _ in range(10):
        for each in circling(MAX_EVENTS):
            builder.add(each._replace(event="tick_late: 0.1 s | pose_gap: a: b"))
        sizes.append(len(pickle.dumps(builder)))
    assert sizes[-1] < sizes[0] + 100
    assert builder.summary().event_counts == {"tick_late": 10 * MAX_EVENTS, "pose_gap": 10 * MAX_EVENTS}
    assert builder.summary().events[1] == (0.0, "pose_gap", "a: b")


def test_a_log_gives_the_summary_that_the_flight_did(tmp_path):
    metadata, records = simulated(duration=5.0, disturbance="uniform", faults=("pose_lost@7",))
    log = Log(save(tmp_path / "run.csv", metadata, records))
    assert summarise(log.records(SUMMARY_COLUMNS), log.margin).as_dict() == summarise(records, 0.03).as_dict()
