"""The likeliest tree over the blocks, the tests of its branches, and its root."""
