"""From tables, logs and MARK files to capture histories."""
