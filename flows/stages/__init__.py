"""The stages of a run. Each takes a job that names folders of the store, and fills a new one."""
