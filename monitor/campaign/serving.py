"""How one process knows whether a service is up on a database."""

BEAT = "beat"  # the mark that says when a service was last known to be up
SERVICE = "service"  # the claim that one live worker always holds
LAPSE = 5.0  # seconds without a beat that mean that no service is up
