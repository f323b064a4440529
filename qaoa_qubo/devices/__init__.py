"""A device's snapshot and its noise, and the routing of circuits onto it."""
