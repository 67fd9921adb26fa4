"""`python -m dynconn` is the `dynconn` command."""

from dynconn.cli import main

raise SystemExit(main())
