"""What is made of many fits: comparisons, checks, changes and plans."""
