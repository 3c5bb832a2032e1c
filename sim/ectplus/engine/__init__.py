"""The SimPy processes of a day. They read and write no files."""
