from ecoepi.analysis.simulation.run import simulate
from ecoepi.formats.reading import parse


def model_of(text):
    """Semicolons part the lines."""
    return parse("\n".join(line.strip() for line in text.split(";")))


def run(text, until=None, **options):
    return simulate(model_of(text), until=until, **options)
