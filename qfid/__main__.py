"""`python -m qfid`."""

from qfid.cli import main

raise SystemExit(main())
