"""The methods that the paper compares with, and its experiment."""
