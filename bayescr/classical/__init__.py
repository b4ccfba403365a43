"""Classical estimators, as baselines. None of them imports PyMC."""
