"""The paper's simulation studies. Run them with `python -m ops.experiments`."""
