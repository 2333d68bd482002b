"""The Python client. Import it from `hopmark`."""
