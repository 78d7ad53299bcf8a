"""Reducing a model with friction, rotation or general damping on one real factorisation."""
