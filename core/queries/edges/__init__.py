"""Edge types and times: which edges a query follows, and those that it shows."""
