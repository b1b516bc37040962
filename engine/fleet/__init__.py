"""What is learned from other units' lives."""
