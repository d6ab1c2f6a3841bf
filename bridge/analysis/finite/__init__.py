"""Standard errors, power and simulation for a finite sample. All of it is in floating point."""
