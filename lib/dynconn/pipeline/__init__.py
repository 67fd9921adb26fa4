"""What the workflow needs around the science: settings, checks and the job wrapper."""
