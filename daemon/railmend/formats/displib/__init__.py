"""The problems and solutions of DISPLIB, the public benchmark library for train dispatching."""
