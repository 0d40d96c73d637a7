"""Puts plans into a dispatcher's words: what changed and why, what cannot be done, and what would help."""

from railmend.explain.explainer import Explainer

__all__ = ["Explainer"]
