"""Capture histories: two samples, and closed and open populations."""
