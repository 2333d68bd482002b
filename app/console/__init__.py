"""The console: static files that the API serves at `/`."""
