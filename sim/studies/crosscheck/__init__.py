"""What plain Wi-Fi carries at a plan's placement, by trials in ns-3."""
