"""What the tests of following a database share."""
