"""The outside of rankspan: HTTP routes, file reading, reports and the command line."""
