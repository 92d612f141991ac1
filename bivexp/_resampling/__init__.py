"""New samples like an observed one, and the fits to them."""
