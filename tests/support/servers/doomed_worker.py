"""A real worker that sends itself a signal when a job reaches a phase: PHASE SIGNAL."""

import signal
import sys

from hopmark.app.cli.roles import worker
from hopmark.core.store.building.jobs import Attempt
from hopmark.workers.tracker import Tracker

doomed_phase, how = sys.argv[1], signal.Signals[sys.argv[2]]


def strike_before(owner, name, applies):
    original = getattr(owner, name)

    def method(self, *arguments):
        if applies(*arguments) and not struck:
            struck.append(True)
            signal.raise_signal(how)  # to this thread, or it could run on for a moment
        return original(self, *arguments)

    setattr(owner, name, method)


struck = []
strike_before(Tracker, "__call__", lambda phase, _: phase == doomed_phase)
strike_before(Attempt, "register", lambda *_: doomed_phase == "read")
strike_before(Attempt, "succeed", lambda *_: doomed_phase == "publish")
worker()
