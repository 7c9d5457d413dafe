"""Tables of edges and of nodes: delimited text, workbooks, Parquet and data frames."""
