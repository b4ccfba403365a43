"""Plant-capture: a count, and decoys that measure how many it missed."""
