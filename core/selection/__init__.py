"""What the models share in choosing an order, a rank or a bandwidth."""
