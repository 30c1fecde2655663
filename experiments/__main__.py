"""`python -m experiments` is `smcc-bench`."""

from experiments.cli import main

main()
