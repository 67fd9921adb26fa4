"""`python -m dynconn` is the `dynconn` command."""

from dynconn.commands.cli import main

raise SystemExit(main())
