"""What the models share in Monte Carlo studies: random streams, errors, faults and summaries."""
