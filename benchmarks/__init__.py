"""Performance figures beside their baselines: `python -m benchmarks [NAME...]`."""
