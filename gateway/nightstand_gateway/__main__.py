"""`python -m nightstand_gateway` is the `nightstand` command."""

from nightstand_gateway.cli import main

if __name__ == "__main__":
    main(prog_name="nightstand")
