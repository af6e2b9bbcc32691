"""The methods that choose the cointegration rank."""
