"""Many variants of one scenario: which they are, running and saving them, and what they show."""
