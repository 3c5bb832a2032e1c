"""The paper's problem of two trains."""
