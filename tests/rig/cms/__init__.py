"""Builds and reads CMS objects field by field."""
