"""Loads a service from a database's tables, and keeps it in step.

The stream of commits says what to look at, and SQL says what is true: each key that a commit touched
is read again, and the result is sent as changes that are safe to repeat. So the one remedy for any
fault is to connect again, and to go on from the last position that the service acknowledged.
"""
