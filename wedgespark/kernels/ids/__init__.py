"""How the user's ids become the 64-bit keys that stand for vertices."""
