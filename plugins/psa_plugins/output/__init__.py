"""What a run prints and saves."""
