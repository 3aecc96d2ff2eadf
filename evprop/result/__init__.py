"""What a run, a comparison or a combination gives: the types that JSON files are written from and read into."""
