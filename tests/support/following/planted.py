"""`python -m tests.support.following.planted BUG ARGUMENT...` is `hopmark` with that bug in its follower."""

import dataclasses
import sys

from hopmark.app.cli.main import main
from hopmark.app.sync.start import Starter
from hopmark.app.sync.stream import following


def confirms_before_the_acknowledgement():
    refresh = following.Following._refresh

    def confirm_and_refresh(self, *arguments):
        self._write()
        self._replication.confirm(self._position)
        refresh(self, *arguments)

    following.Following._refresh = confirm_and_refresh


def reads_before_a_commit_is_visible():
    following.are_visible = lambda *_: True


def trusts_its_scan_of_hidden_nodes():
    resume = Starter.resume
    Starter.resume = lambda *arguments: dataclasses.replace(resume(*arguments), unsure_until=0)


if __name__ == "__main__":
    globals()[sys.argv.pop(1)]()
    main()
