"""The flight report: one HTML page that needs no network."""

import html
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from string import Template

from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from srlf_cli.files.messages import printable
from srlf_cli.records.series import BUCKETS
from srlf_cli.views.compare import MOST_SIDE_BY_SIDE, differing_settings, figure_rows, flight_settings, overall_verdict
from srlf_cli.views.plots import charts
from srlf_cli.views.plots.charts import Flight
from srlf_cli.views.plots.report_plots import path_figure, time_figure
from srlf_cli.views.summary import UNKNOWN, Verdict, assumptions_verdict, key_figures, verdict
from srlf_cli.views.trials import CAPTION, by_group, score_groups, score_rows

_THINNED = "Long curves are thinned. They keep their peaks and every closest approach; the figures use every tick."
_PATH = ("Path", "Drag to turn, scroll to zoom, and click the legend to hide a trace.")
_SECTIONS = (
    (
        "Clearance, barrier and tube",
        "The gap from the drone's radius to the nearest surface, on the true path where the flight was simulated. "
        "While the use of the tube is under 100 %, the aircraft is where the filter's margin needs it to be. "
        "Drag across any chart to zoom them all; double-click to go back.",
        (charts.CLEARANCE, charts.BARRIER, charts.TUBE),
    ),
    ("Tracking error", "Distance from the reference as written, so a detour counts as error.", (charts.ERROR,)),
    (
        "Policy and filtered command",
        "The acceleration asked for and the one flown: its length, then each axis. "
        "Outside tracking, srlf's own take-off and landing controller stands in for the policy.",
        (charts.COMMAND_NORM, *charts.COMMAND_AXES, charts.YAW_RATE),
    ),
    (
        "Setpoint and achieved velocity",
        "The setpoint leads the velocity by design: their difference is what makes the aircraft accelerate.",
        charts.VELOCITIES,
    ),
    ("Timing, pose age and battery", "How long each tick took, and how fresh its inputs were.", charts.HEALTH),
    (
        "Disturbance and thrust",
        "The acceleration that the filter's model does not explain, and the firmware's thrust command. "
        "Near the ground it includes the ground's reaction.",
        (charts.DISTURBANCE, charts.THRUST),
    ),
)


def report_html(flights: Sequence[Flight], checks: Sequence[Verdict] = ()) -> str:
    """`checks` are further verdicts to show at the top."""
    plots = [(*_PATH, path_figure(flights))]
    plots += [(title, caption, plot) for title, caption, rows in _SECTIONS if (plot := time_figure(rows, flights))]
    names = f"{len(flights)} flights" if len(flights) > MOST_SIDE_BY_SIDE else ", ".join(each.name for each in flights)
    title = f"Flight report: {names}"
    body = [_tag("h1", title), *_opening(flights, checks)]
    for index, (heading, caption, _) in enumerate(plots):
        body += [_tag("h2", heading), _tag("p", caption, "caption"), f'<div id="plot{index}"></div>']
    body += [*_events(flights), *_settings(flights)]
    # to_json_plotly writes < and > as escapes, so no name can close the script.
    figures = to_json_plotly({f"plot{index}": plot.to_dict() for index, (_, _, plot) in enumerate(plots)})
    page = Template(resources.files("srlf_cli.views.plots").joinpath("report.html").read_text(encoding="utf-8"))
    return page.substitute(title=_text(title), body="\n".join(body), plotly=get_plotlyjs(), figures=figures)


def _opening(flights: Sequence[Flight], checks: Sequence[Verdict]) -> Iterator[str]:
    if len(flights) > MOST_SIDE_BY_SIDE or charts.is_pooled(flights):
        yield from _trials(flights, checks)
        return
    for flight in flights:
        for level, text in (verdict(flight.summary), assumptions_verdict(flight.summary)):
            yield _tag("p", text if len(flights) == 1 else f"{flight.name}: {text}", f"verdict {level}")
    yield from (_tag("p", text, f"verdict {level}") for level, text in checks)
    yield from (_tag("p", note, "note") for flight in flights for note in flight.notes)
    if any(flight.summary.ticks > 2 * BUCKETS for flight in flights):
        yield _tag("p", _THINNED, "caption")
    if len(flights) == 1:
        figures = (figure for figure in key_figures(flights[0].summary) if figure.value != UNKNOWN)
        cards = (f"<div>{_text(label)}{_tag('b', value)}{_tag('small', more)}</div>" for label, value, more in figures)
        yield f'<div class="figures">{"".join(cards)}</div>'
        return
    header = ["", *(flight.name for flight in flights)]
    yield _table(header, figure_rows([flight.summary for flight in flights]))
    yield _tag("h2", "Settings that differ")
    differences = differing_settings([flight.meta for flight in flights])
    rows = [[key, *values] for key, values in differences.items()]
    known = all(flight.meta for flight in flights)
    alike = "None that the metadata records." if known else "They are not known for every log."
    yield _table(header, rows) if rows else _tag("p", alike, "caption")


def _trials(flights: Sequence[Flight], checks: Sequence[Verdict]) -> Iterator[str]:
    summaries = [flight.summary for flight in flights]
    yield from (_tag("p", text, f"verdict {level}") for level, text in (overall_verdict(summaries), *checks))
    groups = by_group((each.group, each.summary) for each in flights)
    header, *rows = score_rows(score_groups(groups))
    yield _table(header, rows) + _tag("p", CAPTION, "caption")
    rows = [
        [
            each.name,
            each.group,
            verdict(each.summary).text,
            " ".join([assumptions_verdict(each.summary).text, *each.notes]),
        ]
        for each in sorted(flights, key=lambda each: verdict(each.summary).level == "good")
    ]
    table = _table(["Log", "Group", "Ending", "Notes"], rows)
    yield f"<details><summary>Every flight, with any that went wrong first</summary>{table}</details>"


def _events(flights: Sequence[Flight]) -> Iterator[str]:
    yield _tag("h2", "Events")
    rows = [[each.name, f"{t:.2f} s", name, text] for each in flights for t, name, text in each.summary.events]
    skipped = int(len(flights) == 1)
    header = ["Log", "Time", "Event", "Message"]
    unknown = [flight.name for flight in flights if flight.summary.event_counts is None]
    if rows:
        yield _table(header[skipped:], (row[skipped:] for row in rows))
    if unknown or not rows:
        yield _tag("p", f"Not logged in {', '.join(unknown)}." if unknown else "None.", "caption")
    if more := sum(len(flight.series.events) for flight in flights) - len(rows):
        yield _tag("p", f"{more:,} more are in the event column.", "caption")


def _settings(flights: Sequence[Flight]) -> Iterator[str]:
    if len(flights) == 1 and (meta := flights[0].meta):
        settings = {
            key: value for key, value in flight_settings(meta).items() if not key.startswith("arena.obstacles[")
        }
        yield _tag("h2", "Settings")
        yield _table(["Setting", "Value"], [("created", meta.created), *settings.items()])


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["".join(_tag("th", cell) for cell in header), *("".join(_tag("td", cell) for cell in row) for row in rows)]
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _tag(name: str, text: str, classes: str = "") -> str:
    attribute = f' class="{classes}"' if classes else ""
    return f"<{name}{attribute}>{_text(text)}</{name}>"


def _text(text: str) -> str:
    return html.escape(printable(text))
