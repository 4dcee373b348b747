"""The papers' state diagrams, one module each."""
