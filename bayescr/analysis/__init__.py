"""Choosing a method, and everything that is made of many fits."""
