"""The order of a state-space system, as the rank of the Hankel matrix of autocovariances."""
