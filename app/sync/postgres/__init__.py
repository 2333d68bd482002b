"""All that knows PostgreSQL. `positions` aside, it needs the extra `hopmark[postgres]`."""
