"""Speed, as multiples of a yardstick that is timed in the same run: `python -m benchmarks`."""
