"""The nearest matches of a search.

One that is `small` is one kernel call. Else `choice` takes the cheapest of `by_labels` and `by_graph`.
"""
