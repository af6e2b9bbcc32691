"""One module for each model, and the table that names them."""
