"""What people enter: self-ratings, clinical events, the night diary and files."""
