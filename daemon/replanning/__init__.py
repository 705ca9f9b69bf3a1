"""When each system is planned again, and by which worker."""
