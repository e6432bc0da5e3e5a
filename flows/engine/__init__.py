"""What the stages run on: threads, processes, a Prefect server, hashes and Parquet."""
