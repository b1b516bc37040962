"""How accurate and how honest each model is. `python -m benchmarks.accuracy` rewrites docs/accuracy.md."""
