"""`python -m wavefill` runs the command."""

from wavefill.cli import main

if __name__ == "__main__":
    main()
