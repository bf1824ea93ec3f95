"""Sweeps, statistics, figures and benchmarks."""
