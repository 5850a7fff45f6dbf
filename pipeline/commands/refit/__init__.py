"""`refit`: the correlation of α with bulk density."""
