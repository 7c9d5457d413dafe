"""`python -m tsgraph` is the `tsgraph` command."""

from tsgraph.cli.app import main

if __name__ == "__main__":
    main()
