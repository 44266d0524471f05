"""A solve as a job: loading the model, the output folder and the result file."""
