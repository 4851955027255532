"""Features from tables: delimited text and workbooks."""
