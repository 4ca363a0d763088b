"""A finished result, checked in other samples."""
