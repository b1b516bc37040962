"""The papers' studies, rerun. A paper is one module here with a function `reproduce(page: Page) -> None`."""
