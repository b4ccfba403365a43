"""Simulation studies. A design says what to simulate and estimate; the runner serves them all."""
