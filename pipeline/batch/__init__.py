"""Many logs at once: finding them, and reducing them on all cores."""
