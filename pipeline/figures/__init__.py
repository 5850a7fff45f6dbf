"""What the commands draw: runs, points, fits and predictions."""
