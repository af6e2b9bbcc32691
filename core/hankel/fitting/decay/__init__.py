"""The fit of a transient record: free decays, or the responses to an impulse in each input.

After its start, run j is y_k = offset_j + C A^k b_j + noise. `responses` finds that start. `era`
realises A, b and C from the Hankel matrix of the samples, and `exponentials` refines the poles by
least squares. `noise` measures the noise where a pole lies, `modes` turns the poles into modes, and
`description` assembles what a result reports.
"""
