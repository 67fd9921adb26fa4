"""Problems that the files' headers reveal before any job starts."""
