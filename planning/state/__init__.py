"""What the events so far say about a system."""
