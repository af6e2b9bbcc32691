"""Time: its spellings, the columns that hold it, and its spacing."""
