"""NASA's ProgPy, run as a peer. `wiener` and `worker` run in its environment, and the rest in ours."""
