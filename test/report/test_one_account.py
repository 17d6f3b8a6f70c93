"""The terminal, the report and the export of one flight, held against each other."""

import html
import re
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from algconn_ros.cli import main
from algconn_ros.rehearsal._run import fly
from algconn_ros.scenario.changes import validate

SLOW_START, CUT, SILENCE, DURATION = 9.0, 14.0, 20.0, 36.0
SCENARIO = {
    "name": "one account",
    "uavs": 4,
    "duration": DURATION,
    "clusters": [{"name": "camp", "position": [-70, 0]}, {"name": "scouts", "position": [70, 0]}],
    "formation": {"mode": "relay", "centre": [0, 0, 10]},
    "radio": {"curve": [[0, 1], [20, 0.9], [45, 0]]},
    "network": {"method": "auto", "time_limit": 0.05},
    "simulation": {"events": [{"at": CUT, "link": "in_use"}, {"at": SILENCE, "uav": "hub"}]},
}


def texts(pattern, page):
    """Return the text, without its tags, of each match."""
    return [html.unescape(re.sub("<.*?>", "", each)) for each in re.findall(pattern, page, re.S)]


def rows(page, table):
    body = re.search(f'(?s)<table id="{table}">.*?<tbody>(.*?)</tbody>', page)[1]
    return [texts("<td.*?>(.*?)</td>", row) for row in re.findall("(?s)<tr>(.*?)</tr>", body)]


def test_the_terminal_the_report_and_the_export_agree_after_a_slow_start(tmp_path):
    pytest.importorskip("algconn_ros.msg", reason="needs the built messages")
    from algconn_ros.nodes.interfaces._rehearsal_log import Recorder

    terminal = []

    @contextmanager
    def watched(flight):
        mission = flight.ground.nodes["mission"]
        mission._show = lambda line, warning: terminal.append(" ".join(line.split()))
        with Recorder(tmp_path, by_seed=False)(flight):
            flight.ground.ports["mission"].log_event("info", "waiting for the planner")
            flight.kill("planner", SLOW_START)
            yield

    truth, _ = fly(validate(SCENARIO), tap=watched)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert main(["export", str(tmp_path), "--output", str(tmp_path / "flight.csv")]) == 0
    export = pd.read_csv(tmp_path / "flight.csv").fillna({"events": "", "teams_cut_off": ""})
    split = terminal.index(f"Summary of one account: 4 UAVs, {DURATION:.0f} s")
    story, summary = terminal[:split], terminal[split:]

    # One clock: the report has each of the terminal's lines at its time, and the export near it.
    events = rows(page, "events")
    assert float(events[0][0][:-2]) <= -SLOW_START
    assert len(story) > 10
    assert story[0] == "before waiting for the planner"
    assert set(story) <= {f"{'before' if at[0] == '-' else at} {text}" for at, _, text in events}
    (cut,) = export.loc[export["events"].str.contains("script: link"), "time"]
    assert cut == pytest.approx(CUT, abs=0.21)

    # One outcome, and the same figures, failures and gaps.
    (outcome,) = texts('<p id="outcome".*?>(.*?)</p>', page)
    assert summary[1] == outcome
    assert "was silent" in outcome and "did not land" in outcome
    cards = re.findall("<dt>(.*?)</dt><dd><strong>(.*?)</strong>(.*?)</dd>", page)
    assert summary[2 : 2 + len(cards)] == [
        f"{name} {value} ({note})" for name, value, note in cards
    ]
    failures, gaps = rows(page, "failures"), rows(page, "gaps")
    assert [float(row[0][:-2]) for row in failures] == pytest.approx([CUT, SILENCE], abs=0.21)
    for time, what, repair, _ in failures:
        assert f"{time} {what}: repaired in {repair}" in summary
    told = [f"{at} {what.split(',')[0]} for {seconds}: {why}" for at, seconds, what, why in gaps]
    printed = [line for line in summary if re.match(r"[\d.]+ s [\w ]+ was .* for ", line)]
    assert len(printed) == 5 and set(printed) <= set(told)

    # The export's rows give those figures too, by sums of their own.
    figures = {name: value for name, value, _ in cards}
    counted = export[export["counted"] == 1]
    seconds, last = np.diff(counted["time"], append=DURATION), counted.iloc[-1]
    assert figures["Backbone λ2"] == f"{last['lambda2']:.4g}"
    assert figures["Consensus error"] == f"{last['consensus_error']:.2f} m"
    assert figures["Closest pair"] == f"{export['closest_pair'].min():.1f} m"
    joined = np.average(counted["teams_joined"], weights=seconds)
    assert 0.2 < joined < 0.9 and figures["All teams joined"] == f"{100 * joined:.1f} %"
    for team, served, _, cut_off, _ in rows(page, "teams"):
        for column, shown in (("teams_served", served), ("teams_cut_off", cut_off)):
            rows_with = counted[column].str.contains(team, na=False)
            assert shown == f"{seconds[rows_with].sum():.1f} s"
    after = counted[counted["time"] > SILENCE + 0.3]
    whole = after[(after["connected"] == 1) & (after["teams_joined"] == 1)]["time"].iloc[0]
    assert float(figures["Time to repair"][:-2]) == pytest.approx(whole - SILENCE, abs=0.21)

    # The rehearsal's row is by the truth, of which the monitor heard nearly all.
    assert truth["lambda2_end"] == pytest.approx(last["lambda2"], rel=0.05)
    assert truth["joined_at_end"] == last["teams_joined"]
