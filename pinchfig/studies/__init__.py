"""Questions that take many evaluations: the best placement, the fewest antennas, the claims."""
