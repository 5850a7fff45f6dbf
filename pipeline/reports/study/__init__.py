"""What a study gives: its result, its calibrations and its report."""
