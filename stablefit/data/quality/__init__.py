"""Signs that numbers are not what they seem: missing-value codes, copied columns, halts, splits and clipping."""
