"""The one reader of users' tables: CSV, Excel and the properties of GeoJSON features."""
