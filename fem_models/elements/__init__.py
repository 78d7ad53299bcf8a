"""Finite elements: shape functions, assembly and point location."""
