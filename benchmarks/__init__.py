"""Speed and memory, measured as ratios in one run. Run all with ``python -m benchmarks``."""
