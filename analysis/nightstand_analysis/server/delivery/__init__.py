"""Messages that leave the server, through Apprise and an outbox."""
