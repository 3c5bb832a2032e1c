"""The paper's study of two trains at one stop."""
