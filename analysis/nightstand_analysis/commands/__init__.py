"""Commands. Each module imports only click at the top, so that --help is instant."""
