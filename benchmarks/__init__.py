"""Hopmark beside its peers, as ratios within one run. Every answer that is timed is checked."""
