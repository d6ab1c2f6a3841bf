"""The exact Fisher information of a whole study: the quantity `sample`."""
