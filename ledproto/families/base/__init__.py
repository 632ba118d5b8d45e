"""What each family implements, and the types that pass between a family and the rest of ledproto."""
