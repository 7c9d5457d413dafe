"""Files and in-memory graphs, read into one `Graph`."""
