"""A service under readers, writers and faults, whose whole history is then checked.

`traffic` records the history, `faults` disturbs the `stage`, and `audit` holds it against a `world`.
"""
