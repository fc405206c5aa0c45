"""Accuracy and speed, measured. Run `python -m benchmarks [NAME...]`; docs/accuracy-and-speed.md holds the results."""
