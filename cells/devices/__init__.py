"""One file for each kind of part. `spec` says what each of them holds."""
