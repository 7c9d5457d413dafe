"""Array types, threads, memory, compiling, sparse products and eigensolvers."""
