"""Monte Carlo studies: `design` draws systems and samples, and `study` runs the replications."""
