"""What happened in a run, found once: refills, stray readings, shifts and a dry vessel."""
