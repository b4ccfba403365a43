"""The HTML report. `findings` computes; `council`, `caveats` and `appendix` say what to show."""
