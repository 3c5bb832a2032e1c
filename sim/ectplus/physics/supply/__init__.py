"""The supply: its circuit, the trains on it, and the accounts of its energy."""
