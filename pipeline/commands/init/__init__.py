"""`init`: a rig or a study file to start from."""
