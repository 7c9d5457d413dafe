"""Every reader of files and objects. `source.read_graph` is the way in."""
