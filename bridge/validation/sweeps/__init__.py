"""Check many models in parallel, and write one record for each."""
