"""Tag returns: one instantaneous-rates model, in which every dimension is optional."""
