"""`survey-fit cancel`."""

from survey_fit.cli.status import Store


def command(store: Store) -> None:
    """Stop a running or submitted run. Its finished stars are kept."""
    from survey_fit import cancel

    print(
        "Stopped. The same command resumes it."
        if cancel(store)
        else f"Nothing is running on {store}."
    )
