from importlib import metadata


def version() -> str:
    try:
        return metadata.version("ecoepi")
    except metadata.PackageNotFoundError:  # run from a source tree that was never installed
        return "unknown"
