"""The plant-capture models in PyMC. A model never samples, prints or plots."""
