"""The running service, measured over HTTP beside prog_server and beside the bare stack."""
