"""From bytes to rows of cells: archives, encodings, delimiters, workbooks and JSON."""
