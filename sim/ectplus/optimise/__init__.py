"""Optimisers: the firefly, the pair problem, one train's driving and the network problem."""
