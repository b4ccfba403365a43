"""From tables to surveys."""
