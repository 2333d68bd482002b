"""After the load: from commits to the keys that they touched, and from those to changes."""
