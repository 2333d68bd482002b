"""Real servers and workers on loopback, beyond the usual ones in `processes`."""
