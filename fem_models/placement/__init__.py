"""Choosing where dampers go."""
