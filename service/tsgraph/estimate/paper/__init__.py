"""The paper's method: vsp, varimax and TSGdist."""
