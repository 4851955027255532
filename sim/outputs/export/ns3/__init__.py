"""A plan as plain Wi-Fi in ns-3: one program, which never changes, and the CSV files it reads."""
