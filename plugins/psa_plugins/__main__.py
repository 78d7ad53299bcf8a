"""`python -m psa_plugins` is the `psa-damping` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
