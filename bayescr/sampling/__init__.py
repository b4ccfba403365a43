"""Run NUTS on any PyMC model, and judge the chains."""
