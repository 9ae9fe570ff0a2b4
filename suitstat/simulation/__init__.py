"""Seas and surveys whose truth is known."""
