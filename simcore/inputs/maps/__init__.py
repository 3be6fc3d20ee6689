"""GIS files: KML, KMZ, GeoPackage, shapefiles and GPX, read as GeoJSON features."""
