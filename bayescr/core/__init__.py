"""What both subjects stand on: errors, limits, the result protocol, saving and progress."""
