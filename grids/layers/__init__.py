"""Static layers, such as sediment or slope, from rasters and polygons."""
