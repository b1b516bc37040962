"""The laws by which a condition may change the pace of wear."""

from typing import Literal, get_args

Law = Literal["arrhenius", "power", "log_linear", "category", "none"]
LAWS: tuple[Law, ...] = get_args(Law)
