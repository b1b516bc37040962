"""Read a Prometheus page."""

from prometheus_client.parser import text_string_to_metric_families


def samples(page):
    return [sample for family in text_string_to_metric_families(page) for sample in family.samples]


def total(page, name, **labels):
    """The sum of the samples of `rulstream_<name>` that have these labels."""
    named = (sample for sample in samples(page) if sample.name == f"rulstream_{name}")
    return sum(sample.value for sample in named if labels.items() <= sample.labels.items())
