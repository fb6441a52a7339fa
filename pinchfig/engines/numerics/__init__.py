"""The numerics that several engines share."""
