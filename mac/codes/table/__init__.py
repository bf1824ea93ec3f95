"""Finite-state feedback codes given as tables: their file format, proof and runtime."""
