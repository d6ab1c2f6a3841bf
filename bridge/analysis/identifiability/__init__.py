"""Local identifiability: the exact rank of the information matrix, why it is deficient, and remedies."""
