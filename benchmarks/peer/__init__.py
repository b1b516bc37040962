"""NASA's ProgPy and prog_server, as a peer. `wiener`, `worker` and `server` run in their environment."""
