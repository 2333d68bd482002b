import logging

import pytest

from tests.support.following.followers import EXAMPLE, FollowerThread


@pytest.fixture
def toml(tmp_path):
    def write(text):
        (file := tmp_path / "hopmark.toml").write_text(text)
        return file

    return write


@pytest.fixture
def follow(api, database, toml, caplog):
    """It takes the text of a file. By default, that is the example's."""
    caplog.set_level(logging.INFO, "hopmark.sync")

    def start(text=None, **options):
        file = EXAMPLE / "hopmark.toml" if text is None else toml(text)
        return FollowerThread(api, database, file, **options)

    return start


@pytest.fixture
def example(database):
    database.run((EXAMPLE / "schema.sql").read_text())
    return database


@pytest.fixture
def pairs(database):
    """With the table that `PAIRS` names."""
    database.run(
        "CREATE TABLE pairs (a int, b int, PRIMARY KEY (a, b)); INSERT INTO pairs VALUES (1, 2)"
    )
    return database


@pytest.fixture
def loads(caplog):
    """Why each load so far was made."""
    return lambda: [line for line in caplog.messages if line.startswith("Loading the tables")]
