"""The coordinates in which a structure is handed to the solver."""
