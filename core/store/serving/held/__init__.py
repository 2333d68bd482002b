"""The held copy: the live index in memory that the API processes of one host share.

It is a sealed memfd, a file with no name that nobody can change. So it needs no disk, cannot be
damaged once it is checked, and is gone with the last process that maps it, however that ends.
"""
