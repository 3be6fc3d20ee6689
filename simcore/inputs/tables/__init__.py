"""The one reader of users' tables: text, workbooks, Parquet, JSON and GeoJSON."""
