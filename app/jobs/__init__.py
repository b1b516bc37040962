"""Background work. SQL records what is due; this package only runs it and says when to look."""
