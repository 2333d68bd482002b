"""The nearest matches of a search. `choice` takes the cheapest of `by_labels` and `by_graph`."""
