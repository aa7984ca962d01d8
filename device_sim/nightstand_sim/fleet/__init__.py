"""Many simulated hubs that speak the real sync format, to load a server on this machine."""
