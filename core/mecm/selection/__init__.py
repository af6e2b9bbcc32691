"""The methods that choose the row and column ranks."""
