"""The simulated wear that `auto` learns from, and the training of its networks."""
