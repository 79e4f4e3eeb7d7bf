"""`python -m ccaa_opt` is the `ccaa-opt` program."""

from ccaa_opt.cli.main import main

if __name__ == "__main__":
    main()
