"""The data folder: session files, their index, raw samples, and what to do when they fail."""
