"""What tests and benchmarks share: graphs, the oracle, and real processes."""
