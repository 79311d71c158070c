"""The process that drives the wires ends when its test's process does, and no sooner."""

import os
import signal

import pytest

from ecuhil.targets.rig.calls import PacerProcess


@pytest.mark.skipif(os.name == "nt", reason="Windows has no signal that can be ignored")
def test_it_outlives_a_signal_to_the_whole_group():
    pacer = PacerProcess()
    try:
        assert pacer.ask("tick") == 0
        for each in (signal.SIGINT, signal.SIGTERM):
            pacer._process.send_signal(each)
            assert pacer.ask("tick") == 0
    finally:
        pacer.close()
    assert pacer._process.returncode == 0
