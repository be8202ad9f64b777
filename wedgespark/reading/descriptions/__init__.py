"""What is to be read: the user's options, a file's layout, and what each format must provide."""
