"""Modes and static deflections of a large second-order solid, without a large factorisation."""
