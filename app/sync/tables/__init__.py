"""What the rows of the tables mean."""
