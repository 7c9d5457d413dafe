"""How far a hierarchy can be trusted."""
