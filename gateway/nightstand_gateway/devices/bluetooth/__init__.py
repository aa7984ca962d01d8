"""What the Bluetooth drivers share: one adapter, its connections, retries and recovery."""
