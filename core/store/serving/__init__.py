"""What an API process reads and keeps. Start at `replica`."""
