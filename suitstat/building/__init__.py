"""Putting a dataset together from assessments, surveys and stomachs."""
