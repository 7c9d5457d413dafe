"""Trees with branch lengths: building, comparing, cutting and writing them."""
