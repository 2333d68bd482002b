"""Connections: the only code that knows uvicorn's insides."""
