"""The HTTP interface: thin routes over `app.services`."""
