"""The steps of the method, a file each."""
