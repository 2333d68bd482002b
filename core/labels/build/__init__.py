"""From a graph to labels: orders, the pruned search, balls and presets. See `label_set` first."""
