"""How a result of johansen is shown."""
