"""What the models share in fitting and forecasting."""
