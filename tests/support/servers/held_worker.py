"""A real worker whose builds wait in their label phase for as long as a file exists: FILE.

A test that needs a build under way holds one, and so never races against the machine's speed.
"""

import sys
import time
from pathlib import Path

from hopmark.app.cli.roles import worker
from hopmark.workers.tracker import Tracker

hold, report = Path(sys.argv[1]), Tracker.__call__


def report_and_wait(tracker, phase, share):
    report(tracker, phase, share)
    while phase == "label" and hold.exists():
        time.sleep(0.01)
        report(tracker, phase, share)  # raises once the job is cancelled


Tracker.__call__ = report_and_wait
worker()
