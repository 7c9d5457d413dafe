"""Writing and reading graphs, fits and analyses."""
