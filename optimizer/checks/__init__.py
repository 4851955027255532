"""A finished plan, held against its scenario, its channel and its ground."""
