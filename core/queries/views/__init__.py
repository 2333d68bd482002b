"""The graph as a query's filter sees it. `filters` makes a `view` of it, with the edges of a `selection`."""
