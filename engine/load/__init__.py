"""How conditions change the pace of wear: a clock that runs faster under stress."""
