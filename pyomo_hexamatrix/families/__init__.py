"""Games made from a rule."""
