"""The asymptotic Fisher information matrix, computed by afim itself: exactly, or with rigorous bounds."""
