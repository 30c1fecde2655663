"""`python -m smcc` is the `smcc` command."""

from smcc.cli import main

main()
