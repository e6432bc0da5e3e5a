"""Exit statuses. argparse gives 2 for wrong usage."""

DONE, FAILED, FILE_REFUSED, INTERRUPTED = 0, 1, 3, 130
