"""`demo`: a lab's folder from the virtual dewar, and its study."""
