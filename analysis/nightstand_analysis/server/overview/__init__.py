"""What the person page and its printable report show, put together from stored results."""
