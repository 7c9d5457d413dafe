"""The paper's diagnostic of the splitting vector."""
