"""The ground side and four UAVs on hosts of their own, with packet loss and a partition."""

import json
import subprocess
import sys

import pytest

from benchmarks.flight.network import cannot_isolate


@pytest.mark.skipif(bool(cannot_isolate()), reason=cannot_isolate())
def test_the_swarm_holds_formation_while_the_ground_is_cut_off_and_recovers():
    command = [sys.executable, "-m", "benchmarks.hosts"]
    figures = json.loads(
        subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=400).stdout
    )
    assert figures["measured_loss"] == pytest.approx(0.2, abs=0.05)
    assert figures["plans_heard_while_cut_off"] == 0
    assert figures["worst_error_while_cut_off"] < 1.5
    assert figures["closest_pair"] >= 3
    assert figures["members_after"] == 4
    assert figures["cut_link_replaced"]
    assert figures["error_after"] < 1
    assert figures["exit_statuses"] == [0] * 6
