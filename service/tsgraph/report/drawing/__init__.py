"""The geometry of a drawn tree, shared by the figures and the page."""
