"""Speed, as ratios from one run. Start with benchmarks/run."""
