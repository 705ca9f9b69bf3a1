"""Lets `python -m stopwise.daemon` stand for the `stopwise` command."""

from stopwise.daemon.cli.main import main

if __name__ == "__main__":
    main()
