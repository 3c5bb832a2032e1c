"""`python -m ectplus`."""

from ectplus.cli import main

if __name__ == "__main__":
    main()
