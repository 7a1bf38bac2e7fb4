"""The reach of a 95% interval, in standard errors, for models with and without JAX."""

NORMAL_975 = 1.959964
