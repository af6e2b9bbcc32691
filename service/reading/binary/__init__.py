"""Binary files: one short adapter for each format lists its variables."""
