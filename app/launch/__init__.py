"""What `hopmark serve` does around the other roles: their processes, their folder, their data."""
