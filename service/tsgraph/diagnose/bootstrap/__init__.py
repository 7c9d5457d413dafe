"""The support bootstrap and the parametric bootstrap."""
