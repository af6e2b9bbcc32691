"""The methods that choose the bandwidth."""
