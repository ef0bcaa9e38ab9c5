"""Signals and signs of life during long calls."""

import signal
import threading

import numpy as np
import pytest

from islands.common.interrupts import stop_signals
from islands.jobs import waiting
from operators.plant.schedule.smooth import SmoothSchedule
from systems.catalogue import load_system
from systems.interruptible import interruptible


def test_a_signal_ends_a_solve_of_ipopt_and_the_model_can_be_used_again():
    model, weights = SmoothSchedule(load_system("dynamic5")), np.array([1.0, 0.0])
    signals = [signal.SIGTERM]
    interrupted = threading.Event()

    def signal_once():
        if signals:
            signal.raise_signal(signals.pop())
            interrupted.wait(30)

    with stop_signals(), pytest.raises(KeyboardInterrupt):
        model.solve(weights, pulse=signal_once)
    interrupted.set()
    assert model.solve(weights).is_optimal


def test_a_signal_does_not_wait_for_a_call_that_cannot_be_stopped():
    may_end, has_ended = threading.Event(), threading.Event()

    def call():
        signal.raise_signal(signal.SIGINT)
        may_end.wait(30)
        has_ended.set()

    with stop_signals(), pytest.raises(KeyboardInterrupt):
        interruptible(call)
    assert not has_ended.is_set()
    may_end.set()


def test_a_long_phase_says_that_it_goes_on(monkeypatch):
    lines, has_spoken = [], threading.Event()
    monkeypatch.setattr(waiting, "MOST_SILENT_SECONDS", 0.0)
    monkeypatch.setattr("builtins.print", lambda line, **_: (lines.append(line), has_spoken.set()))
    with waiting.announced_if_long("reading"):
        has_spoken.wait(30)
    assert lines[0].startswith("Still reading, after 0:00:")
