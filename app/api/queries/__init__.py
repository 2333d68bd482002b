"""The routes that ask the graph. Start at `endpoints`."""
