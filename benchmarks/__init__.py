"""Measures speed (`python -m benchmarks`) and the honesty of the statistics (`python -m benchmarks.honesty`)."""
