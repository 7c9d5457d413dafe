"""A fit as people use it: the view, cuts, comparisons and tables."""
