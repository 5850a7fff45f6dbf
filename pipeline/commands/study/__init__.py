"""`study`: from a study file and its logs to one linked report."""
