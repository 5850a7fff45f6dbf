"""`reduce`: from logs to points."""
