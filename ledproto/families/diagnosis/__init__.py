"""What findings and outcomes are made of, and the findings that several families have."""
