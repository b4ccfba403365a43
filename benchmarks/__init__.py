"""Timings and full simulation studies. They run on demand, and print the tables of docs/."""
