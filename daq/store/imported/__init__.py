"""What each import brought, kept so that it can be taken back."""
