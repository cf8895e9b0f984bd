"""Tables as Parquet, in files, on S3 or in Redis, and the space that they take."""
