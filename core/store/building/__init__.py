"""Jobs, and what they write."""
