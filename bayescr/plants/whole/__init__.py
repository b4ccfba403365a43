"""Counts that totals cannot describe: sampled areas, dwellings, or no decoys at all."""
