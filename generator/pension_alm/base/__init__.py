"""What every layer builds on: array types, errors, records, field types and progress."""
