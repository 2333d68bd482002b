"""Changes on top of the stored tables: as they come, and folded in for a rebuild."""
