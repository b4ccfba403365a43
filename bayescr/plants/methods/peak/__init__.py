"""`bna` and `mle`: a normal curve at the peak of the posterior, or of the likelihood."""
