"""The paper's channel."""
