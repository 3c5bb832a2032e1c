"""Other tools' trains and tracks."""
