"""How well the pace of wear is learned from conditions, and how well plans are answered."""
