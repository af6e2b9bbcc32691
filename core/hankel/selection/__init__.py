"""The methods that choose the order."""
