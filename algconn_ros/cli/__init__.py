"""The `algconn` command."""
