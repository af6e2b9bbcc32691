"""The cointegration rank of a vector series, by Johansen's reduced-rank regression."""
