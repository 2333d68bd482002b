"""Builds a sketch on a Dask cluster: a map over runs of roots, a shuffle, and a reduce over shares of nodes.

`build` is the Hopmark worker's side, and `tasks` that of the machines. The job's lease, the check
of the labels and the switch to them stay with the Hopmark worker.
"""
