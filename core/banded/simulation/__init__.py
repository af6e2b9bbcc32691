"""The study design, and the replications of a study."""
