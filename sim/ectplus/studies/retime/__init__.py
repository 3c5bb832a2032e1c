"""Moving calls by seconds, so that the day takes less energy."""
