"""What a circuit is made of."""
