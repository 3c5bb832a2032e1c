"""The ledger, tables, files and report made from simulated days."""
