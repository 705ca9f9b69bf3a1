"""The one reader of users' tables: CSV, TSV and XLSX, however they were saved."""
