"""Several users and guides. A *drop* is one sample of all the users' places."""
