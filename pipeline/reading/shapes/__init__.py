"""Files that are no ordinary table. Each shape has `detect`, and `to_table` to make it one."""
