"""The search for where the UAVs hover."""
