"""From a result to sentences, tables, plots, reports and exports."""
