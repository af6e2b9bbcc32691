"""What the models share in choosing an order, a rank or a bandwidth.

`placebo` tests a long-run relation against unrelated series of the same shapes. `discoveries`
controls the false discovery rate of a scan.
"""
