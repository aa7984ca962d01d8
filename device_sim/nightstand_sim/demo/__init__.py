"""`nightstand demo`: the one place where the simulators, the hub and the server meet."""
