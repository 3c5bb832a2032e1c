"""What is said of a result, in the same words on the terminal, in the report and in a notebook."""
