"""The job loop and the steps of a job: read, label, verify, store, publish."""
