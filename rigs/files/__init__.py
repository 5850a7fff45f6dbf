"""The rig file and the specimen file."""
