"""The T-stochastic graph, its equivalent forms and their samplers."""
