"""What the benchmarks share: load, clocks, peers and rows."""
