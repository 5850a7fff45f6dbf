"""Calibration runs: what heater steps and a blank tell of a rig."""
