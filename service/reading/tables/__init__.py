"""From rows of cells to series: the table, its header, its numbers and its layout."""
