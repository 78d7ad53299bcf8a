"""Lower bounds that anyone can recheck: building them, and checking them."""
