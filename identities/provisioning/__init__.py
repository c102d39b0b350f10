"""Identity providers: their tokens, their webhooks, and signing in through them."""
