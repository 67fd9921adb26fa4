"""The `dynconn` command: inspect, init and run."""
