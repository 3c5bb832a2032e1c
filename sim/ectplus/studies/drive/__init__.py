"""One train on one track."""
