"""From a file to labels: time, size and accuracy."""
