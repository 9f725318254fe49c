"""Tables: what they hold (`layouts`), apart from how they are written (`formats`)."""
