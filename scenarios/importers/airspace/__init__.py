"""From files of airspace to the no-fly zones that are within reach of the sites."""
